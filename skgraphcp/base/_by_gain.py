"""A change detector for graphs that is made from the gain of a split."""

import numbers
from typing import Any

import numpy as np

from skgraphcp._containers import Detection, GraphSeries
from skgraphcp._inputs import read_graphs
from skgraphcp._stats import segmentation
from skgraphcp._stats.gain_test import GainTest
from skgraphcp._stats.resampling import resample_count
from skgraphcp._stats.segmentation import Change
from skgraphcp.base._change import ChangeDetector
from skgraphcp.base._monitor import repeated_graphs
from skgraphcp.base._sides import Sides

_RESAMPLES = 199


class BaseChangeDetector(ChangeDetector):
    """Cut a series of graphs into regimes, wherever a split gains more than it does by chance.

    A subclass defines :meth:`gain`. It is calibrated by shuffling time, and the null is widened by
    any memory that the gain sees from one graph to the next. The ``statistic`` is the gain over its
    critical value, so the threshold is 1.

    Parameters
    ----------
    alpha : float
        The chance of any false change in a series.
    min_size : int, optional
        The fewest observed times in a regime. The default is the largest of 5, ``overlap + 1`` and
        the observed times in a ``period``.
    max_changes : int, optional
        Keep at most this many changes, the strongest.
    n_resamples : int, optional
        By default 199, or more if ``alpha`` needs it. Clear cases stop early.
    overlap : int or "auto"
        How many following graphs share raw data with each one. ``"auto"`` takes what our
        transformers pass on, or else reads it from the unobserved margins that windows leave.
    period : int, optional
        The length of a cycle to ignore, such as 7 for daily graphs with a weekly pattern.
    random_state : int, RandomState or Generator, optional
    """

    # For subclasses whose own constructors leave them out.
    alpha, min_size, max_changes, n_resamples = 0.05, None, None, None
    overlap: int | str = "auto"
    period = random_state = None

    def __init__(
        self,
        *,
        alpha: float = 0.05,
        min_size: int | None = None,
        max_changes: int | None = None,
        n_resamples: int | None = None,
        overlap: int | str = "auto",
        period: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.alpha = alpha
        self.min_size = min_size
        self.max_changes = max_changes
        self.n_resamples = n_resamples
        self.overlap = overlap
        self.period = period
        self.random_state = random_state

    def gain(self, before: GraphSeries, after: GraphSeries) -> float:
        """How much two sets of observed graphs differ: 0 or more, and higher for a likelier change.

        A distance between the two sides' means is ideal, or its square. Do not allow for the sizes
        of the sides, which the calibration does. It is called a few thousand times, with the graphs
        in any order and with as few as one on a side. NaN counts as 0.
        """
        raise NotImplementedError(
            f"{type(self).__name__} must define gain(self, before, after), which returns how much "
            "two sets of graphs differ."
        )

    def _check_params(self) -> None:
        super()._check_params()
        self._n_resamples()

    def _n_resamples(self) -> int:
        return resample_count(self.n_resamples, self.alpha, _RESAMPLES)

    def _overlap(self, graphs: GraphSeries) -> int:
        return self._settled_overlap(graphs._overlap, graphs.observed)

    def _read(self, X: Any, *, reset: bool) -> GraphSeries:
        graphs = read_graphs(self, X, reset=reset)
        self._cushion(graphs.observed, self._overlap(graphs))
        return graphs

    def _test(self, graphs: GraphSeries, overlap: int, min_size: int) -> Any:
        """The test of segments of the observed graphs; see `GainTest` for its methods."""
        positions = np.flatnonzero(graphs.observed)
        sides = Sides(graphs)

        def gain(before: np.ndarray, after: np.ndarray) -> float:
            value = self.gain(sides[positions[before]], sides[positions[after]])
            if not isinstance(value, numbers.Real) or np.isinf(float(value)) or value < 0:
                raise ValueError(
                    f"{type(self).__name__}.gain must return one finite number of 0 or more, but "
                    f"returned {value!r}. For a difference, return its absolute value."
                )
            return 0.0 if np.isnan(float(value)) else float(value)

        return GainTest(
            gain, positions, self.period or 1, min_size, self._n_resamples(), self.seed_
        )

    def _details(
        self, graphs: GraphSeries, test: Any, changes: list[Change], kept: list[Change]
    ) -> dict[str, Any]:
        """Further fields of the Detection, which reports those of the `changes` that are `kept`."""
        return {}

    def _detect(self, graphs: GraphSeries) -> Detection:
        observed, overlap = graphs.observed, self._overlap(graphs)
        min_size, n = self._cushion(observed, overlap), int(observed.sum())
        test = self._test(graphs, overlap, min_size)
        level = segmentation.shared_level(self.alpha, n, test.n_resamples)
        changes, whole = segmentation.binary_segmentation(test.test, n, min_size, level)
        changes = segmentation.refine(changes, test.evidence, n, min_size)
        repeats = repeated_graphs(graphs._observed_edges()).item
        changes = segmentation.outside_runs(changes, repeats, n, min_size)
        profile = segmentation.stitched_profile(changes, whole, test.profile, n, min_size)
        # Two others may have closed in on a change, and left it between equal regimes.
        while empty := [change for change in changes if profile[change.at] == 0]:
            changes = [change for change in changes if change.at != empty[0].at]
            profile = segmentation.stitched_profile(changes, whole, test.profile, n, min_size)
        kept = segmentation.strongest(changes, test.evidence, n, self.max_changes)
        details = self._details(graphs, test, changes, kept)
        return self._report(kept, profile, observed, graphs.times, threshold=1.0, **details)
