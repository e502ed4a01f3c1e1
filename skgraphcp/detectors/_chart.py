"""Shewhart charts of how far the vertices moved, or of any table."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.utils import Tags

from skgraphcp._checks import check_int, check_option, check_overlap
from skgraphcp._containers import Detection, Positions
from skgraphcp._containers.labels import check_time_order
from skgraphcp._inputs import (
    _OVERLAP_KEY,
    _attrs,
    at_positions,
    check_same_vertices,
    read_table,
    warn_about_partial_rows,
)
from skgraphcp._stats.embedding.spectral import displacements
from skgraphcp._stats.monitoring.activity import doubt_from_variation, levels_of_spread, variation
from skgraphcp._stats.monitoring.baseline import (
    Standardised,
    deviation,
    sigmas,
    usable_sigma,
)
from skgraphcp._stats.monitoring.charts import runs_of_seven, vertex_limits
from skgraphcp._stats.monitoring.family import Design
from skgraphcp._stats.monitoring.past import Lookback, Past
from skgraphcp._stats.monitoring.rarity import Bursts, mostly_tied
from skgraphcp._stats.monitoring.tails import LITTLE_DOUBT, MUCH_DOUBT, Prior, frozen_tail
from skgraphcp.base._monitor import (
    SIDES,
    TIE,
    Monitor,
    Side,
    TooShortError,
    repeated_rows,
    worst_side,
)
from skgraphcp.base._timeline import warn_about_filled_rows

# What to expect before any value is seen. These are choices, which the "Chart" rows of
# examples/benchmarks/calibration.py check. Successive displacements share a graph, hence a memory.
_TABLE_SKEW, _DISPLACEMENT_SKEW, _DISPLACEMENT_MEMORY = 0.12, 0.15, 0.25
# A displacement below this share of the positions is the error of the eigenvectors.
_UNMOVED = 1e-6
# The values on which a stream freezes the limits by default. From 30 on, their own scores help.
_FROZEN_ON = 50


class _Monitored(NamedTuple):
    """Values of shape (m, k) at m positions of the time axis, and the vertices' own, if any.

    `repeats` marks the values that come from a snapshot identical to the one before.
    """

    values: np.ndarray
    positions: np.ndarray
    times: pd.Index
    columns: pd.Index
    overlap: int
    vertex_values: np.ndarray | None = None
    vertices: pd.Index | None = None
    repeats: np.ndarray | None = None


class ControlChartDetector(Monitor):
    """Raise an alarm when a value lies too many sigmas above its recent mean.

    Given an embedder's positions, the value is the norm of their displacement, so a one-off anomaly
    at t shows at t and t + 1; each vertex is charted too, in ``vertex_scores`` and
    ``vertex_flags``. Given a table, its columns are monitored directly and share ``alpha``. Sigma
    is the mean moving range over 1.128. The ``statistic`` is in sigmas, and ``Detection.chart`` has
    the limits and the run-of-seven warning.

    Parameters
    ----------
    window : int or None
        The past values behind the centre and sigma. None freezes both at those of the whole series
        given to ``fit``, which should be free of anomalies.
    norm : {"frobenius", "spectral"}
        The norm of a displacement.
    alpha : float
        The chance of a false alarm at one snapshot, and of a false flag on one vertex. The latter
        cannot fall below 1 / (n * window + 1).
    threshold : float, optional
        Raise an alarm above this many sigmas, and ignore ``alpha``. The paper uses 3.
    alternative : {"greater", "less", "two-sided"}
        Which side of the centre counts. A table of sizes may call for both.
    overlap : int or "auto"
        For a table: how many following rows share raw data with each one. ``"auto"`` takes what our
        transformers pass on, or else judges by the rows of NaN at the start.
    period : int, optional
        Compare each time only with earlier ones at the same point of a cycle of this length.

    Attributes
    ----------
    center_, sigma_ : ndarray of shape (k,)
        The frozen limits, with ``window=None``.

    References
    ----------
    Algorithm 2 of Chen, Arroyo, Athreya, Cape, Vogelstein, Park, White, Larson, Yang and Priebe.
    Multiple network embedding for anomaly detection in time series of graphs.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from skgraphcp import ControlChartDetector, MASEEmbedder, datasets, detect
    >>> X, y = datasets.make_latent_shifts(shift=0.3, random_state=0)
    >>> int(y.argmax()) in detect(make_pipeline(MASEEmbedder(), ControlChartDetector()), X).indices
    True
    """

    center_: Any
    sigma_: Any
    _reference: tuple[Any, ...] | None

    def __init__(
        self,
        *,
        window: int | None = 11,
        norm: str = "frobenius",
        alpha: float = 0.01,
        threshold: float | None = None,
        alternative: str = "greater",
        overlap: int | str = "auto",
        period: int | None = None,
    ) -> None:
        self.window = window
        self.norm = norm
        self.alpha = alpha
        self.threshold = threshold
        self.alternative = alternative
        self.overlap = overlap
        self.period = period

    def _check_params(self) -> None:
        super()._check_params()
        check_int("window", self.window, 2, optional=True)
        check_overlap(self.overlap)
        check_option("norm", self.norm, ("frobenius", "spectral"))
        check_option("alternative", self.alternative, SIDES)
        if self.window is None and self.period:
            raise ValueError("Frozen limits cannot follow a cycle. Set window, or drop period.")

    def _history(self) -> int:
        return self.window or _FROZEN_ON - 1

    def _opening(self, data: _Monitored) -> list[np.ndarray]:
        return [data.values[:1]]

    def _read_piece(self, X: Any, past: Past, *, reset: bool = False) -> _Monitored:
        if isinstance(X, np.ndarray) and X.ndim == 3 and X.shape[1] != X.shape[2]:
            X = Positions(X.astype(float), pd.RangeIndex(len(X)), pd.RangeIndex(X.shape[1]))
        read = self._read_positions if isinstance(X, Positions) else self._table
        return read(X, reset, past)

    def _read(self, X: Any, *, reset: bool) -> _Monitored:
        data = self._read_piece(X, Past(), reset=reset)
        if self.window:
            self._require_history(data.positions, self.window, f"window={self.window}")
        elif reset and len(data.positions) < 3:
            raise TooShortError(
                f"Freezing limits needs at least 3 values, but X has {len(data.positions)} "
                "sample(s). Use a longer series."
            )
        return data

    def _table(self, X: Any, reset: bool, past: Past) -> _Monitored:
        hint = "Put MASEEmbedder, GraphInvariantSeries or GraphDistanceSeries before it."
        table = read_table(self, X, reset=reset, for_graphs=hint)
        warn_about_partial_rows(table)
        positions = np.flatnonzero(table.observed)
        overlap = table.overlap if isinstance(self.overlap, str) else int(self.overlap)
        if self.overlap == "auto" and past.get("overlap") is None:
            warn_about_filled_rows(table, self.period)
        overlap = self._overlap(table.observed, overlap, past)
        values, repeats = table.values[positions], np.zeros(len(positions), bool)
        # In a plain table with a cycle, a value that fails to move when it usually does is news.
        if _OVERLAP_KEY in _attrs(X) or not self.period:
            repeats = repeated_rows(values, past)
        return _Monitored(values, positions, table.times, table.columns, overlap, repeats=repeats)

    def _read_positions(self, X: Positions, reset: bool, past: Past) -> _Monitored:
        if reset:
            self.vertices_ = X.vertices
        elif hasattr(self, "vertices_"):
            check_same_vertices(self, X.vertices)
        check_time_order(X.times)
        frames = X.values[X.observed]
        if not np.isfinite(frames).all():
            raise ValueError(
                "The positions contain NaN or infinity. Only a whole frame may be NaN, which marks "
                "an unobserved time."
            )
        overlap, frames = (
            self._overlap(X.observed, X.overlap, past),
            past.joined("frame", frames, 1),
        )
        whole, each = displacements(frames, self.norm)
        repeats = whole <= _UNMOVED * np.linalg.norm(frames[1:], axis=(1, 2))
        positions, name = np.flatnonzero(X.observed), pd.Index(["displacement"])
        positions = positions[len(positions) - len(whole) :]  # The very first has not moved.
        return _Monitored(
            whole[:, None], positions, X.times, name, overlap, each, X.vertices, repeats
        )

    def _expected(
        self, data: _Monitored, values: np.ndarray, levels: np.ndarray, start: int, past: Past
    ) -> Prior:
        """What to expect of `values` at each time; for frozen limits, after the last."""
        positions, window = start + data.positions, self.window or len(values)
        ratios = variation(values, self._phases(positions), levels, window, past.at("variation"))
        ratios = ratios if self.window else ratios[-1:]
        if data.vertex_values is None:
            return self._prior(_TABLE_SKEW, data.overlap, doubt_from_variation(ratios, MUCH_DOUBT))
        # The skew of a lognormal norm is its coefficient of variation.
        skew, doubt = ratios.clip(_DISPLACEMENT_SKEW), doubt_from_variation(ratios, LITTLE_DOUBT)
        # If edges persist, a move across unobserved times is larger than the rest.
        joined = past.joined("positions", positions, 2)
        bends = np.zeros(len(joined))
        bends[2:] = np.diff(joined, 2) != 0
        uneven = past.running("uneven", bends[len(joined) - len(positions) :])[1:] > 0
        doubt = np.maximum(doubt, MUCH_DOUBT * uneven[len(uneven) - len(doubt) :])
        return self._prior(skew, 0, doubt, 0.0 if self.period else _DISPLACEMENT_MEMORY)

    def _fit(self, data: _Monitored, y: Any) -> None:
        self._reference = self.center_ = self.sigma_ = None
        if self.window is None:
            values, self._reference = data.values, tuple(data)  # A plain tuple can be saved.
            self.center_ = values.mean(axis=0)
            self.sigma_ = usable_sigma(deviation(values.T, "range"), np.abs(self.center_), 0.0)

    def _frozen(self, data: _Monitored) -> _Monitored:
        """The series that the limits were frozen on, if it is of the same kind as `data`."""
        reference = None if self._reference is None else _Monitored(*self._reference)
        if reference is None or (reference.vertices is None) != (data.vertices is None):
            raise ValueError("No limits were frozen on this kind of input. Fit the chart again.")
        return reference

    def _side(self, data: _Monitored, column: int, sign: int, start: int, past: Past) -> Side:
        """The scores, p-values and limits of one side of one column. All sides share alpha."""
        values = sign * data.values[:, column]
        tests = len(data.columns) * len(SIDES[self.alternative])
        if self.window is not None:
            phases, design = self._phases(start + data.positions), Design(self.window, "range")
            levels = levels_of_spread(
                values, phases, self.period or 1, self.window, past.at("spread")
            )
            prior = self._expected(data, values, levels, start, past)
            side = self._judge(values, phases, levels, design, prior, tests, past)
            assert data.repeats is not None
            return self._silenced(side, data.repeats)
        reference = self._frozen(data)
        history, ones = sign * reference.values[:, column], np.ones(len(values))
        center, sigma = sign * self.center_[column], self.sigma_[column]
        curve = frozen_tail(
            sigmas(history, center, sigma),
            history,
            "range",
            self._expected(reference, history, np.zeros(len(history)), 0, Past()),
        )
        scores = sigmas(values, center, sigma)
        pvalues, limits = self._alarms(scores, tests * np.outer(ones, curve))
        if mostly_tied(history):
            bursts = Bursts(np.sort(history), float(np.median(history)))
            shares, level = self._rarity(values, bursts, tests)
            pvalues, limits = (
                np.maximum(pvalues, shares),
                limits.clip((level - center) / sigma + TIE),
            )
        result = Standardised(np.arange(len(values)), scores, center * ones, sigma * ones, history)
        return self._silenced(Side(result, pvalues, limits), np.zeros(len(values), bool))

    def _resume(self, data: _Monitored, past: Past) -> Detection:
        start = past.count("times", len(data.times))
        sides = [(c, sign) for c in range(len(data.columns)) for sign in SIDES[self.alternative]]
        pasts = [past.at(f"column {column}").at(f"side {sign}") for column, sign in sides]
        judged = [
            self._side(data, *side, start, own) for side, own in zip(sides, pasts, strict=True)
        ]
        results, limits = [side.result for side in judged], [side.limits for side in judged]
        worst, statistic, pvalues, threshold = worst_side(judged)
        tested = data.positions[results[0].now]
        runs = np.any(list(map(runs_of_seven, (one.scores for one in results), pasts)), axis=0)
        if len(data.columns) == 1:
            chart = _chart(
                data.values[:, 0],
                results[0],
                dict(zip(SIDES[self.alternative], limits, strict=True)),
                runs,
            )
        else:
            chart = _joint_chart(len(data.values), results[0].now, statistic, threshold, runs)
            chart.loc[results[0].now, "column"] = data.columns[np.array(sides)[worst, 0]]
        chart = chart.set_axis(data.positions).reindex(range(len(data.times))).set_axis(data.times)
        return self._report(
            tested,
            statistic,
            pvalues,
            threshold,
            data.times,
            chart=chart.assign(run=chart["run"].eq(True)),
            **self._vertex_chart(data, tested, start, past.at("vertices")),
        )

    def _vertex_chart(
        self, data: _Monitored, tested: np.ndarray, start: int, past: Past
    ) -> dict[str, Any]:
        if data.vertex_values is None:
            return {}
        if self.window is None:
            values, source = data.vertex_values, self._frozen(data).vertex_values
            assert source is not None
            earlier = np.arange(len(source))[None]
        else:
            look = Lookback(past, self._phases(start + data.positions), self.window)
            source, earlier = look.join("values", data.vertex_values), look.windows.past
            values = data.vertex_values[look.rows]
        center, sigma, limit = vertex_limits(source, earlier, self.alpha)
        scores = sigmas(values, center, sigma)
        flags = values > limit if self.threshold is None else scores > self.threshold
        return {
            "vertex_scores": at_positions(scores, tested, len(data.times)),
            "vertex_flags": at_positions(flags, tested, len(data.times), False),
            "vertices": data.vertices,
        }

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = tags.input_tags.allow_nan = tags.input_tags.sparse = True
        return tags


def _chart(
    values: np.ndarray, result: Standardised, limits: dict[int, np.ndarray], runs: np.ndarray
) -> pd.DataFrame:
    """One column in its own units. `result` is that of the first side in `limits`."""
    center = next(iter(limits)) * result.center
    lines = {
        "center": center,
        "sigma": result.sigma,
        "limit": center + limits.get(1, np.nan) * result.sigma,
        "lower": center - limits.get(-1, np.nan) * result.sigma,
        "run": runs,
    }
    return pd.DataFrame({"value": values}).join(pd.DataFrame(lines, index=result.now))


def _joint_chart(
    count: int, now: np.ndarray, scores: np.ndarray, limits: np.ndarray, runs: np.ndarray
) -> pd.DataFrame:
    """Columns have no common unit, so chart in sigmas the most suspicious at each time."""
    lines = {
        "value": scores,
        "center": 0.0,
        "sigma": 1.0,
        "limit": limits,
        "lower": np.nan,
        "run": runs,
        "column": pd.Series(dtype=object),
    }
    return pd.DataFrame(lines, index=now).reindex(range(count))
