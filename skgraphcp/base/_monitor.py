"""What the detectors that look only backwards share."""

from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._checks import check_int, check_real
from skgraphcp._containers import Detection, GraphSeries
from skgraphcp._inputs import at_positions
from skgraphcp._stats.monitoring.baseline import Standardised
from skgraphcp._stats.monitoring.rarity import Bursts, mostly_tied
from skgraphcp._stats.monitoring.tails import Prior, tail_probabilities, tail_quantiles
from skgraphcp.base._detector import BaseDetector, never_zero
from skgraphcp.base._timeline import overlap_from_lead

SIDES = {"greater": (1,), "less": (-1,), "two-sided": (1, -1)}
# Overlapping windows mean correlation graphs, whose edges arrive in clusters and so skew any count.
# A choice, which the "windows" rows of examples/benchmarks/calibration.py check.
_CLUSTER_SKEW = 0.12


class Monitor(BaseDetector):
    """A detector for which `alpha` is the chance of a false alarm at one snapshot."""

    alpha: float
    threshold: float | None

    def _check_params(self) -> None:
        check_real("alpha", self.alpha, 0, 1, closed=False, optional=self.threshold is not None)
        check_real("threshold", self.threshold, optional=True)
        check_int("period", self.period, 2, optional=True)

    def _require_history(self, positions: np.ndarray, earlier: int, reason: str) -> None:
        """Refuse a series in which no time has `earlier` comparable ones before it."""
        counts = np.bincount(self._phases(positions), minlength=1)
        if counts.max() <= earlier:
            cycles = f" with period={self.period}" if self.period else ""
            needed = earlier * max(int((counts > 0).sum()), 1) + 1
            raise ValueError(
                f"{reason}{cycles} needs at least {needed} observed times, but X has "
                f"{len(positions)} sample(s) to test. Use a smaller window or a longer series."
            )

    def _overlap(self, graphs: GraphSeries) -> int:
        return overlap_from_lead(graphs.observed) if graphs._overlap is None else graphs._overlap

    def _prior(self, skew: float | np.ndarray, overlap: int, memory: float = 0.0) -> Prior:
        """What to expect of a statistic, given the `overlap` of the windows behind its graphs.

        Two compared graphs differ in a share period / width of their rows. An edge is a
        thresholded correlation, so it flips with a chance that grows as the root of that share.
        """
        width = overlap + 1
        alike = 1 - np.sqrt((self.period or 1) / width)
        return Prior(skew + _CLUSTER_SKEW * (width > 1), max(memory, alike))

    def _alarms(self, scores: np.ndarray, curves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The p-value of each score, and the level above which it is an alarm."""
        if self.threshold is None:
            limits = tail_quantiles(curves, self.alpha)
        else:
            limits = np.full(len(scores), float(self.threshold))
        return tail_probabilities(curves, scores), limits

    def _judge(
        self,
        values: np.ndarray,
        phases: np.ndarray,
        result: Standardised,
        curves: np.ndarray,
        tests: int = 1,
    ) -> tuple[np.ndarray, np.ndarray]:
        """`_alarms` for one of `tests` series that share alpha, allowing for rare counts."""
        pvalues, limits = self._alarms(result.scores, tests * curves)
        for row in np.flatnonzero(mostly_tied(result.history)):
            now, usual = result.now[row], float(np.median(result.history[row]))
            bursts = Bursts.before(now, values, phases, self.period or 1, usual)
            share, level = self._rarity(values[now], bursts, tests)
            pvalues[row] = max(pvalues[row], share)
            limits[row] = max(limits[row], (level - result.center[row]) / result.sigma[row] + 1e-9)
        return pvalues, limits

    def _rarity(self, values: Any, bursts: Bursts, tests: int) -> tuple[Any, float]:
        """The least p-value of these values, and the least limit, that earlier bursts allow."""
        level = bursts.limit(self.alpha / tests) if self.threshold is None else -np.inf
        return np.minimum(tests * bursts.pvalues(values), 1), level

    def _report(
        self,
        tested: np.ndarray,
        scores: np.ndarray,
        pvalues: np.ndarray,
        limits: np.ndarray,
        times: pd.Index,
        **fields: Any,
    ) -> Detection:
        """Put the results for the `tested` positions on the user's time axis."""
        alarms = scores > limits
        fixed = self.threshold
        return Detection(
            indices=tested[alarms],
            pvalues=never_zero(pvalues[alarms]),
            statistic=at_positions(scores, tested, len(times)),
            threshold=at_positions(limits, tested, len(times)) if fixed is None else float(fixed),
            timeline=times,
            method=type(self).__name__,
            **fields,
        )
