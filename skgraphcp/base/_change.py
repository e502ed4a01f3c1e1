"""What the detectors that see the whole series share."""

from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._checks import check_int, check_overlap, check_real
from skgraphcp._containers import Detection
from skgraphcp._inputs import spread
from skgraphcp._stats.segmentation import Change
from skgraphcp.base._detector import BaseDetector, draw_seed, never_zero
from skgraphcp.base._timeline import overlap_from_margins

# The default for the shortest regime. Fewer values say too little about their own spread.
_MIN_SIZE = 5


class WholeSeriesDetector(BaseDetector):
    """A detector for which `alpha` is the chance of any false change in a series."""

    _untested = -1.0

    def _require_cycles(self, observed: np.ndarray) -> None:
        """Refuse a series that is too short to tell its cycle from a change."""
        count, cycle = int(observed.sum()), len(np.unique(self._phases(np.flatnonzero(observed))))
        if self.period and count < 3 * cycle:
            raise ValueError(
                f"period={self.period} needs three cycles, or {3 * cycle} observed times, "
                f"but X has {count}. Use a longer series, or no period."
            )


class ChangeDetector(WholeSeriesDetector):
    """A detector that cuts the series into regimes, by tests that resample it."""

    alpha: float
    min_size: int | None
    max_changes: int | None
    n_resamples: int | None
    overlap: int | str
    random_state: Any

    def _check_params(self) -> None:
        check_real("alpha", self.alpha, 0, 1, closed=False)
        check_int("min_size", self.min_size, 1, optional=True)
        check_int("max_changes", self.max_changes, 0, optional=True)
        check_int("n_resamples", self.n_resamples, 1, optional=True)
        check_int("period", self.period, 2, optional=True)
        check_overlap(self.overlap)

    def _fit(self, data: Any, y: Any) -> None:
        self.seed_ = draw_seed(self.random_state)

    def _settled_overlap(self, carried: int | None, observed: np.ndarray) -> int:
        """The overlap as the user set it, else as a transformer passed it on, else by margins."""
        if not isinstance(self.overlap, str):
            return int(self.overlap)
        return overlap_from_margins(observed) if carried is None else carried

    def _cushion(self, observed: np.ndarray, overlap: int) -> int:
        """The fewest observed times in a regime. Refuses a series that cannot hold two."""
        count, cycle = int(observed.sum()), len(np.unique(self._phases(np.flatnonzero(observed))))
        size = self.min_size or max(_MIN_SIZE, overlap + 1, cycle)
        if count < 2 * size:
            by_overlap = size == overlap + 1 > _MIN_SIZE and not self.min_size
            other = "window or " * by_overlap
            thinned = " If you have thinned the rows, set overlap= to what is left." * by_overlap
            raise ValueError(
                f"min_size={size} needs at least {2 * size} observed times, but X has {count} "
                f"sample(s). Use a longer series, or a smaller {other}min_size.{thinned}"
            )
        self._require_cycles(observed)
        return int(size)

    def _report(
        self,
        changes: list[Change],
        profile: np.ndarray,
        observed: np.ndarray,
        times: pd.Index,
        **fields: Any,
    ) -> Detection:
        """Put results that are counted in observed times on the user's time axis."""
        return Detection(
            indices=np.flatnonzero(observed)[[change.at for change in changes]],
            pvalues=never_zero([change.pvalue for change in changes]),
            statistic=spread(profile, observed),
            timeline=times,
            method=type(self).__name__,
            lasting=True,
            **fields,
        )
