"""What the detectors that look only backwards share."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skgraphcp._checks import check_int, check_real
from skgraphcp._containers import Detection, EdgeTable, GraphSeries
from skgraphcp._inputs import at_positions
from skgraphcp._stats.monitoring.baseline import (
    Standardised,
    cleaned_windows,
    rolling_windows,
    standardise,
)
from skgraphcp._stats.monitoring.family import Design
from skgraphcp._stats.monitoring.rarity import Bursts, mostly_tied
from skgraphcp._stats.monitoring.tails import (
    Prior,
    Scored,
    predictive_tails,
    tail_probabilities,
    tail_quantiles,
)
from skgraphcp.base._detector import BaseDetector, never_zero
from skgraphcp.base._timeline import overlap_from_lead, warn_about_centred_windows

SIDES = {"greater": (1,), "less": (-1,), "two-sided": (1, -1)}
# Overlapping windows mean correlation graphs, whose edges arrive in clusters and so skew any count.
# A choice, which the "windows" rows of examples/benchmarks/calibration.py check.
_CLUSTER_SKEW = 0.12
# Sigmas added to a limit that is an earlier value, so that round-off cannot lift a tie above it.
TIE = 1e-9


class Side(NamedTuple):
    """The test of one series in one direction: its scores, their p-values, and limits in sigmas."""

    result: Standardised
    pvalues: np.ndarray
    limits: np.ndarray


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
        warn_about_centred_windows(graphs.observed, graphs._overlap)
        return overlap_from_lead(graphs.observed) if graphs._overlap is None else graphs._overlap

    def _prior(
        self, skew: float | np.ndarray, overlap: int, doubt: float | np.ndarray, memory: float = 0.0
    ) -> Prior:
        """What to expect of a statistic, given the `overlap` of the windows behind its graphs.

        Two compared graphs differ in a share period / width of their rows. An edge is a
        thresholded correlation, so it flips with a chance that grows as the root of that share.
        """
        width = overlap + 1
        alike = 1 - np.sqrt((self.period or 1) / width)
        return Prior(skew + _CLUSTER_SKEW * (width > 1), doubt, max(memory, alike))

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
        levels: np.ndarray,
        design: Design,
        prior: Prior,
        tests: int,
        unmasked: np.ndarray | None = None,
    ) -> Side:
        """Test for a rise in one of `tests` series that share alpha.

        The scores are the papers'. One outlier in a window would swamp its deviation and hide what
        follows, so p-values and limits come from the window with its outliers replaced. If the
        values are themselves made from windows, `unmasked` gives them with those cleaned too.
        """
        windows = rolling_windows(phases, design.window)
        result = standardise(values, windows, design.kind, design.floored)
        judged = values if unmasked is None else unmasked
        clean = standardise(judged, cleaned_windows(judged, windows), design.kind, design.floored)
        first = np.isin(
            np.arange(len(clean.now)), np.unique(phases[clean.now], return_index=True)[1]
        )
        scored = Scored(clean.scores, judged[windows.past], clean.history, first)
        pvalues, limits = np.empty((2, len(clean.now)))
        for level in np.unique(levels[clean.now]):
            rows = levels[clean.now] == level
            alike = Scored(*(field[rows] for field in scored))
            curves = predictive_tails(alike, design, prior.at(clean.now[rows]))
            pvalues[rows], limits[rows] = self._alarms(alike.scores, tests * curves)
        # A floored deviation cannot collapse on rare counts, so it needs no second opinion.
        for row in np.flatnonzero(mostly_tied(clean.history) & (not design.floored)):
            now, usual = clean.now[row], float(np.median(clean.history[row]))
            bursts = Bursts.before(now, judged, phases, self.period or 1, usual)
            share, least = self._rarity(judged[now], bursts, tests)
            if self.threshold is None and bursts.lost_outlier:  # It may have swamped sigma.
                pvalues[row], limits[row] = 0, -np.inf
            pvalues[row] = max(pvalues[row], share)
            limits[row] = max(limits[row], (least - clean.center[row]) / clean.sigma[row] + TIE)
        if self.threshold is None:  # From the cleaned window's sigmas to those of the score.
            shift = (clean.center - result.center) + (values - judged)[clean.now]
            limits = shift / result.sigma + limits * (clean.sigma / result.sigma)
        return Side(result, pvalues, limits)

    def _silenced(self, side: Side, repeats: np.ndarray) -> Side:
        """Raise the limits so that neither a repeated snapshot nor a score of 0 is an alarm."""
        if self.threshold is not None:
            return side
        scores = side.result.scores
        quiet = repeats[side.result.now] | (scores == 0)
        return side._replace(limits=np.where(quiet, np.maximum(side.limits, scores), side.limits))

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


def worst_side(sides: Sequence[Side]) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """At each time the side with an alarm, or else the higher score; its score, p-value, limit."""
    table = np.array([(side.result.scores, side.pvalues, side.limits) for side in sides])
    scores, alarms = table[:, 0], table[:, 0] > table[:, 2]
    worst = np.where(alarms | ~alarms.any(axis=0), scores, -np.inf).argmax(axis=0)
    return worst, *table[worst, :, np.arange(len(worst))].T


def repeated_graphs(edges: EdgeTable) -> np.ndarray:
    """Whether each snapshot is identical to the one before."""
    sizes, repeats = edges.sizes(), np.zeros(len(edges), bool)
    stored = [one for one in (edges.rows, edges.cols, edges.weights) if one is not None]
    for t in np.flatnonzero(sizes[1:] == sizes[:-1]) + 1:
        a, b, c = edges.offsets[t - 1 : t + 2]
        repeats[t] = all((one[a:b] == one[b:c]).all() for one in stored)
    return repeats
