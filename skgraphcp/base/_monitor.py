"""What the detectors that look only backwards share."""

import zlib
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from skgraphcp._checks import check_int, check_real, check_vertex_scores
from skgraphcp._containers import Detection, EdgeTable
from skgraphcp._containers.edges import Snapshot
from skgraphcp._inputs import at_positions, read_graphs
from skgraphcp._stats.monitoring.activity import mean_ranges
from skgraphcp._stats.monitoring.baseline import Standardised, cleaned_windows, standardise
from skgraphcp._stats.monitoring.family import Design
from skgraphcp._stats.monitoring.past import Lookback, Past
from skgraphcp._stats.monitoring.rarity import RECALL, Bursts, mostly_tied
from skgraphcp._stats.monitoring.tails import (
    Prior,
    Scored,
    predictive_tails,
    tail_probabilities,
    tail_quantiles,
)
from skgraphcp.base._detector import BaseDetector, never_zero
from skgraphcp.base._timeline import (
    begins_after,
    last_time,
    overlap_from_lead,
    warn_about_centred_windows,
    warn_about_untested_start,
)

SIDES = {"greater": (1,), "less": (-1,), "two-sided": (1, -1)}
# Overlapping windows mean correlation graphs, whose edges arrive in clusters and so skew any count.
# A choice, which the "windows" rows of examples/benchmarks/calibration.py check.
_CLUSTER_SKEW = 0.12
# Sigmas added to a limit that is an earlier value, so that round-off cannot lift a tie above it.
TIE = 1e-9


class TooShortError(ValueError):
    """No time of the series has enough earlier ones to be tested. A stream waits for more."""


class Side(NamedTuple):
    """The test of one series in one direction: its scores, their p-values, and limits in sigmas."""

    result: Standardised
    pvalues: np.ndarray
    limits: np.ndarray


class Monitor(BaseDetector):
    """A detector for which `alpha` is the chance of a false alarm at one snapshot."""

    window: Any
    alpha: float
    threshold: float | None
    _undirected: ClassVar[bool] = False
    # Of the series given to `fit`: its length, its last time, and a checksum of its first values.
    _fitted_length, _fitted_until, _fitted_checksum = 0, None, 0

    def _check_params(self) -> None:
        check_real("alpha", self.alpha, 0, 1, closed=False, optional=self.threshold is not None)
        check_real("threshold", self.threshold, optional=True)
        check_int("period", self.period, 2, optional=True)

    def _history(self) -> int:
        """The earlier values of its own phase that a time needs to be tested."""
        raise NotImplementedError

    def _resume(self, data: Any, past: Past) -> Detection:
        """Judge the next piece of a series, and add it to the `past`."""
        raise NotImplementedError

    def _read_piece(self, X: Any, past: Past) -> Any:
        """Read a piece that follows others, and so may be of any length."""
        graphs = read_graphs(self, X, reset=False, undirected=self._undirected)
        check_vertex_scores(graphs.shape)
        return graphs

    def _detect(self, data: Any) -> Detection:
        return self._resume(data, Past())

    def _opening(self, data: Any) -> list[np.ndarray]:
        """The first values of a series, by which it is recognised."""
        first = data._edges.snapshot(int(data.observed.argmax()))
        return [part for part in first if part is not None]

    def _checksum(self, data: Any) -> int:
        return zlib.crc32(b"".join(part.tobytes() for part in self._opening(data)))

    def _fit_data(self, X: Any, y: Any) -> Any:
        data = super()._fit_data(X, y)
        self._fitted_length, self._fitted_checksum = len(data.times), self._checksum(data)
        self._fitted_until = last_time(data.times)
        return data

    def _analyse(self, X: Any, data: Any) -> Detection:
        found = super()._analyse(X, data)
        if found.timeline.equals(pd.RangeIndex(len(found.timeline))):
            # With no times to go by, a shorter series that begins otherwise is likely a new batch.
            shorter = len(found.timeline) < self._fitted_length
            follows = shorter and self._checksum(data) != self._fitted_checksum
        else:
            follows = begins_after(found.timeline, self._fitted_until)
        if follows and self.window is not None:
            warn_about_untested_start(found)
        return found

    def _require_history(self, positions: np.ndarray, earlier: int, reason: str) -> None:
        """Refuse a series in which no time has `earlier` comparable ones before it."""
        counts = np.bincount(self._phases(positions), minlength=1)
        if counts.max() <= earlier:
            cycles = f" with period={self.period}" if self.period else ""
            needed = earlier * max(int((counts > 0).sum()), 1) + 1
            raise TooShortError(
                f"{reason}{cycles} needs at least {needed} observed times, but X has "
                f"{len(positions)} sample(s) to test. Use a smaller window or a longer series; "
                "or, to judge new times against earlier ones, use Stream."
            )

    def _overlap(self, observed: np.ndarray, stated: int | None, past: Past) -> int:
        """The overlap of the windows behind a series, which its first piece settles."""
        if past.get("overlap") is None:
            warn_about_centred_windows(observed, stated)
            past.put("overlap", overlap_from_lead(observed) if stated is None else stated)
        return past.get("overlap")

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
        past: Past,
        unmasked: np.ndarray | None = None,
    ) -> Side:
        """Test for a rise in one of `tests` series that share alpha.

        The scores are the papers'. One outlier in a window would swamp its deviation and hide what
        follows, so p-values and limits come from the window with its outliers replaced. If the
        values are themselves made from windows, `unmasked` gives them with those cleaned too.
        """
        look = Lookback(past, phases, design.window)

        def standardised(name: str, own: np.ndarray, *, cleaned: bool) -> tuple[Standardised, Any]:
            joined = look.join(name, own)
            windows = cleaned_windows(joined, look.windows) if cleaned else look.windows
            ranges = None if design.floored else mean_ranges(own, past.at(name))[look.rows]
            result = standardise(joined, windows, design.kind, design.floored, ranges)
            return result._replace(now=look.rows), joined[look.windows.past]

        judged = values if unmasked is None else unmasked
        result, _ = standardised("values", values, cleaned=False)
        clean, history = standardised("judged", judged, cleaned=True)
        scored = Scored(clean.scores, history, clean.history, self._firsts(phases[look.rows], past))
        pvalues, limits = np.empty((2, len(clean.now)))
        for level in np.unique(levels[clean.now]):
            rows = levels[clean.now] == level
            alike = Scored(*(field[rows] for field in scored))
            curves = predictive_tails(
                alike, design, prior.at(clean.now[rows]), past.at(f"level {level}")
            )
            pvalues[rows], limits[rows] = self._alarms(alike.scores, tests * curves)
        # A floored deviation cannot collapse on rare counts, so it needs no second opinion.
        if not design.floored:
            self._hold_to_bursts(Side(clean, pvalues, limits), judged, phases, tests, past)
        if self.threshold is None:  # From the cleaned window's sigmas to those of the score.
            shift = (clean.center - result.center) + (values - judged)[clean.now]
            limits = shift / result.sigma + limits * (clean.sigma / result.sigma)
        return Side(result, pvalues, limits)

    def _firsts(self, phases: np.ndarray, past: Past) -> np.ndarray:
        """Which of the tested times are the first of their phase."""
        tested, first = past.get("tested phases", np.zeros(self.period or 1, bool)), phases < 0
        if not tested[phases].all():
            first[np.unique(phases, return_index=True)[1]] = True
            first &= ~tested[phases]
            past.put("tested phases", tested | (np.bincount(phases, minlength=len(tested)) > 0))
        return first

    def _hold_to_bursts(
        self, side: Side, values: np.ndarray, phases: np.ndarray, tests: int, past: Past
    ) -> None:
        """Where a window is mostly one value, raise the side's p-value and limit in place."""
        (clean, pvalues, limits), period, count = side, self.period or 1, len(values)
        values = past.joined("recall", values, RECALL * period)
        if self.period:
            phases = phases.astype(np.min_scalar_type(period))
            phases = past.joined("recalled phases", phases, RECALL * period)
        else:
            phases = np.zeros(len(values), int)
        for row in np.flatnonzero(mostly_tied(clean.history)):
            now, usual = clean.now[row] + len(values) - count, float(np.median(clean.history[row]))
            bursts = Bursts.before(now, values, phases, period, usual)
            share, least = self._rarity(values[now], bursts, tests)
            if self.threshold is None and bursts.lost_outlier:  # It may have swamped sigma.
                pvalues[row], limits[row] = 0, -np.inf
            pvalues[row] = max(pvalues[row], share)
            limits[row] = max(limits[row], (least - clean.center[row]) / clean.sigma[row] + TIE)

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


def repeated_graphs(edges: EdgeTable, past: Past | None = None) -> np.ndarray:
    """Whether each snapshot is identical to the one before."""
    sizes, repeats, past = edges.sizes(), np.zeros(len(edges), bool), past or Past()
    if not len(edges):
        return repeats
    for t in (np.flatnonzero(sizes[1:] == sizes[:-1]) + 1).tolist():
        repeats[t] = _same(edges.snapshot(t - 1), edges.snapshot(t))
    if (last := past.get("last graph")) is not None:
        repeats[0] = _same(last, edges.snapshot(0))
    last = edges.snapshot(len(edges) - 1)
    past.put("last graph", tuple(None if part is None else part.copy() for part in last))
    return repeats


def _same(first: Snapshot, second: Snapshot) -> bool:
    if not all(map(np.array_equal, first[:2], second[:2])):
        return False
    weights = [1.0 if one[2] is None else one[2] for one in (first, second)]
    return bool(np.all(weights[0] == weights[1]))


def repeated_rows(values: np.ndarray, past: Past) -> np.ndarray:
    """Whether each row of a table equals the one before."""
    joined = past.joined("last row", values, 1)
    repeats = np.zeros(len(joined), bool)
    repeats[1:] = (joined[1:] == joined[:-1]).all(axis=1)
    return repeats[len(joined) - len(values) :]
