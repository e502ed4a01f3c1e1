"""Changes in a table of graph summaries."""

from typing import Any

import numpy as np
from scipy import ndimage
from sklearn.utils import Tags

from skgraphcp._checks import check_int, check_option
from skgraphcp._containers import Detection
from skgraphcp._inputs import Table, read_table, warn_about_partial_rows
from skgraphcp._stats import segmentation
from skgraphcp._stats.cycles import remove_cycle
from skgraphcp._stats.nedm.autoregression import efficient_scores, order_by_aic
from skgraphcp._stats.nedm.regimes import residuals_of
from skgraphcp._stats.nedm.shift_test import ShiftTest
from skgraphcp._stats.resampling import resample_count
from skgraphcp._stats.segmentation import Change
from skgraphcp.base._change import ChangeDetector
from skgraphcp.base._timeline import warn_about_filled_rows, warn_about_unknown_overlap

_SIGNS = {"two-sided": 0, "greater": 1, "less": -1}
# The share of a column at each end that is not part of its bulk. For normal noise, a value is then
# wild beyond 5 deviations.
_OUTSIDE_BULK = 0.05
# An autocorrelation within regimes above this may come from windows. It decides only a warning.
_SMOOTH = 0.6
# A likelihood ratio below this is zero.
_ROUND_OFF = 1e-9


class NEDMDetector(ChangeDetector):
    """Find changes in a table of shape (T, k), such as ``GraphInvariantSeries`` gives.

    The columns get one joint test. Rows with NaN are unobserved, and constant columns are ignored.
    For ``"auto"`` the ``statistic`` is the strongest column's likelihood ratio over its critical
    value, so the threshold is 1. A change is placed where one step fits all columns best, which may
    be off that peak.

    Parameters
    ----------
    alpha : float
        The chance of any false change in a series.
    method : {"auto", "sieve", "gaussian", "asymptotic"}
        ``"auto"`` allows for the noise's memory and the windows' overlap, and pulls in wild values.
        The others are the published test with its three kinds of p-value; they raise too many
        false alarms on overlapping windows.
    parameter : {"mean", "variance", "ar"}
        What may change: the level, the innovation variance or the autoregressive coefficients.
    alternative : {"two-sided", "greater", "less"}
        ``"greater"`` looks only for a rise of the parameter.
    order : int or "aic"
        The order of the autoregression behind the scores. ``"auto"`` needs none for the mean.
    n_resamples : int, optional
        By default 999, or more if ``alpha`` needs it. The least p-value is 1 / (n_resamples + 1).
    min_size : int, optional
        The fewest observed times in a regime, the first and last included. For ``"auto"`` the
        default is the largest of 5, ``overlap + 1`` and the observed times in a ``period``; for the
        published methods, 5.
    max_changes : int, optional
        Keep at most this many changes, the strongest.
    overlap : int or "auto"
        How many following rows share raw data with each one: ``window - 1`` for windows that slide
        by one row. ``"auto"`` takes what our transformers pass on. If another step has dropped
        that, it is read from the margins of NaN that the windows leave.
    period : int, optional
        The length of a cycle to ignore, such as 7 for daily graphs with a weekly pattern.
    random_state : int, RandomState or Generator, optional

    References
    ----------
    Ofori-Boateng, Gel and Cribben (2020). Nonparametric anomaly detection on time series of graphs.

    Examples
    --------
    >>> import numpy as np
    >>> from skgraphcp import NEDMDetector, detect
    >>> table = np.random.default_rng(0).normal(size=(100, 2))
    >>> table[60:] += 3
    >>> detect(NEDMDetector(random_state=0), table).indices
    array([60])
    """

    def __init__(
        self,
        *,
        alpha: float = 0.05,
        method: str = "auto",
        parameter: str = "mean",
        alternative: str = "two-sided",
        order: int | str = 1,
        n_resamples: int | None = None,
        min_size: int | None = None,
        max_changes: int | None = None,
        overlap: int | str = "auto",
        period: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.alpha = alpha
        self.method = method
        self.parameter = parameter
        self.alternative = alternative
        self.order = order
        self.n_resamples = n_resamples
        self.min_size = min_size
        self.max_changes = max_changes
        self.overlap = overlap
        self.period = period
        self.random_state = random_state

    def _check_params(self) -> None:
        super()._check_params()
        check_option("method", self.method, ("auto", "sieve", "gaussian", "asymptotic"))
        check_option("parameter", self.parameter, ("mean", "variance", "ar"))
        check_option("alternative", self.alternative, _SIGNS)
        if not (isinstance(self.order, str) and self.order == "aic"):
            lowest = int(self.parameter == "ar")
            check_int(f"With parameter={self.parameter!r}, order", self.order, lowest)
        self._n_resamples()

    def _n_resamples(self) -> int:
        if self.method == "asymptotic":
            return 0
        return resample_count(self.n_resamples, self.alpha, 999)

    def _read(self, X: Any, *, reset: bool) -> Table:
        hint = "Put GraphInvariantSeries or GraphDistanceSeries before it."
        table = read_table(self, X, reset=reset, for_graphs=hint)
        self._cushion(table.observed, self._overlap(table))
        if not isinstance(self.order, str) and 2 * self.order + 2 > table.observed.sum():
            raise ValueError(
                f"order={self.order} needs at least {2 * self.order + 2} observed times, but X has "
                f"{table.observed.sum()}. Use a smaller order."
            )
        return table

    def _overlap(self, table: Table) -> int:
        return self._settled_overlap(table.overlap, table.observed) if self.method == "auto" else 0

    def _detect(self, table: Table) -> Detection:
        warn_about_partial_rows(table)
        if self.overlap == "auto":
            warn_about_filled_rows(table, self.period)
        observed, overlap = table.observed, self._overlap(table)
        min_size = self._cushion(observed, overlap)
        values, phases = table.values[observed].T, self._phases(np.flatnonzero(observed))
        tamed = _without_wild_values(values, phases, min_size) if self.method == "auto" else values
        series = _standardised(tamed)
        if self.period:
            series = _standardised(remove_cycle(series, phases))
        n = series.shape[1]
        if self.method == "auto":
            test: Any = self._shift_test(series, overlap, min_size)
            level = segmentation.shared_level(self.alpha, n, test.n_resamples)
            changes, whole = segmentation.binary_segmentation(test.test, n, min_size, level)
            changes = segmentation.refine(changes, test.fit_gain, n, min_size)
            changes = _at_real_steps(changes, values, test)
            if changes and self.overlap == "auto" and table.overlap is None and not overlap:
                _warn_if_smooth(series, changes)
        else:
            test = self._score_test(series, min_size)
            shortest = max(min_size, test.order + 1)
            changes, whole = segmentation.binary_segmentation(
                test.test, n, shortest, lambda _: self.alpha
            )
        profile = segmentation.stitched_profile(changes, whole, test.profile, n, min_size)
        threshold = 1.0 if self.method == "auto" else whole.critical
        changes = segmentation.strongest(changes, test.evidence, n, self.max_changes)
        return self._report(changes, profile, observed, table.times, threshold=threshold)

    def _order(self, series: np.ndarray) -> int:
        if isinstance(self.order, str):
            return order_by_aic(series, lowest=int(self.parameter == "ar"))
        return int(self.order)

    def _shift_test(self, series: np.ndarray, overlap: int, min_size: int) -> ShiftTest:
        if self.parameter != "mean":
            # A change of either parameter is a shift in the mean of its score.
            scores = efficient_scores(series, self._order(series), self.parameter)
            series = _standardised(scores.reshape(-1, series.shape[1]))
        return ShiftTest(
            series,
            width=overlap + 1,
            sign=_SIGNS[self.alternative],
            min_size=min_size,
            n_resamples=self._n_resamples(),
            seed=self.seed_,
        )

    def _score_test(self, series: np.ndarray, min_size: int) -> Any:
        from skgraphcp._stats.nedm.score_test import ScoreTest  # scipy.signal is slow to import.

        return ScoreTest(
            series,
            method=self.method,
            parameter=self.parameter,
            order=self._order(series),
            sign=_SIGNS[self.alternative],
            min_size=min_size,
            n_resamples=self._n_resamples(),
            seed=self.seed_,
        )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = tags.input_tags.allow_nan = tags.input_tags.sparse = True
        tags.input_tags.three_d_array = False
        return tags


def _standardised(series: np.ndarray) -> np.ndarray:
    """The columns that vary beyond round-off, at unit variance; one of zeros if none does.

    They are sorted by their content, so that their order cannot affect the resamples.
    """
    size = np.abs(series).max(axis=1, keepdims=True)
    series = series / np.where(size > 0, size, 1)
    varies = np.ptp(series, axis=1) > 1e-13
    if not varies.any():
        return np.zeros((1, series.shape[1]))
    series = series[varies] - series[varies].mean(axis=1, keepdims=True)
    series /= series.std(axis=1, keepdims=True)
    return series[np.argsort(series @ np.sin(np.arange(series.shape[1]) ** 2))]


def _without_wild_values(series: np.ndarray, phases: np.ndarray, min_size: int) -> np.ndarray:
    """Pull in values such as a sentinel of -999, which would inflate the noise and hide a change.

    The usual range holds the bulk of a column, and every level that lasts as long as a regime. A
    value further outside it than it is wide is moved to its edge.
    """
    usual = np.empty_like(series)
    for phase in np.unique(phases):
        usual[:, phases == phase] = np.median(series[:, phases == phase], axis=1, keepdims=True)
    rest, spare = series - usual, max(int(_OUTSIDE_BULK * series.shape[1]), 1)
    levels = ndimage.median_filter(rest, (1, 2 * min_size - 1), mode="mirror")
    inside = np.hstack([levels, np.sort(rest, axis=1)[:, spare:-spare]])
    low, high = inside.min(axis=1, keepdims=True), inside.max(axis=1, keepdims=True)
    wild = ((rest < 2 * low - high) | (rest > 2 * high - low)) & (high > low)
    return np.where(wild, usual + rest.clip(low, high), series)


def _at_real_steps(changes: list[Change], values: np.ndarray, test: ShiftTest) -> list[Change]:
    """Move a change out of a run of identical rows, to the end of the run that fits best.

    It is dropped if `min_size` allows neither end, or if its two sides do not differ.
    """
    steps = np.flatnonzero((values[:, 1:] != values[:, :-1]).any(axis=0)) + 1
    kept: list[Change] = []
    for position, change in enumerate(changes):
        start = kept[-1].at if kept else 0
        stop = segmentation.neighbours(changes, position, values.shape[1])[1]
        ends = np.r_[steps[steps <= change.at][-1:], steps[steps >= change.at][:1]]
        ends = ends[(ends >= start + test.min_size) & (ends <= stop - test.min_size)]
        ends = ends[test.evidence(start, stop, ends) > _ROUND_OFF]
        if len(ends):
            kept.append(change._replace(at=int(ends[test.fit_gain(start, stop, ends).argmax()])))
    return kept


def _warn_if_smooth(series: np.ndarray, changes: list[Change]) -> None:
    """A few long windows of unstated overlap cannot be told from changes with a short memory."""
    rest = np.array([residuals_of(column, [change.at for change in changes]) for column in series])
    smoothness = (rest[:, 1:] * rest[:, :-1]).sum(axis=1) / np.maximum((rest**2).sum(axis=1), 1e-9)
    if smoothness.max() > _SMOOTH:
        warn_about_unknown_overlap(smoothness.max())
