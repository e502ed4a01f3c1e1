"""Graphs from the correlations of signals in a sliding window."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.base import OneToOneFeatureMixin
from sklearn.utils import Tags

from skgraphcp._checks import (
    check_dense,
    check_flag,
    check_int,
    check_option,
    check_real,
    preview,
    warn,
)
from skgraphcp._containers import EdgeTable, GraphSeries
from skgraphcp._containers.edges import Snapshot
from skgraphcp._containers.labels import check_vertices
from skgraphcp._inputs import Table, read_table
from skgraphcp._parallel import with_progress
from skgraphcp._stats.nedm.correlations import correlations, shared_rows
from skgraphcp.transformers._base import GraphTransformer

# A correlation that is the threshold exactly must not fall either way by round-off.
_ROUND_OFF = 1e-12
_BATCH_VALUES = 200_000


class SlidingCorrelationGraphs(GraphTransformer):
    """Turn signals of shape (T, P) into T graphs that join the signals correlated in a window.

    Times too near an end to have a whole window, and those skipped by ``step``, are unobserved. A
    signal that is constant in a window has no edges there.

    NaN marks a gap. Each pair is correlated over the rows that it shares, as in pandas' ``corr``;
    partial correlations use the rows with no gap. A row with no value at all is unobserved, and
    windows pass over it. So is a window with too few rows for every pair.

    Parameters
    ----------
    window : int
        The rows in each window.
    threshold : float
        Join two signals whose correlation is at least this.
    density : float, optional
        Instead of ``threshold``, join this fraction of the pairs: the most correlated, with ties.
    step : int
        The rows between one window and the next.
    align : {"center", "end"}
        Rows ``[i, i + window)`` give the graph at ``i + window // 2``, which dates changes
        correctly, or at their last row, which uses no future data and so suits monitors.
    method : {"pearson", "spearman", "partial"}
        Partial correlations need a window longer than the number of signals.
    absolute : bool
        Use the size of each correlation, whatever its sign.
    weighted : bool
        Give each edge its correlation as a weight, rather than 1.
    signed : bool
        Keep negative correlations. Pairs are chosen by size, as with ``absolute``, and each edge
        has the sign of its correlation: its weight is 1 or -1, unless ``weighted``.
    min_periods : int, optional
        A pair that shares fewer of a window's rows has no edge. By default a third of the window,
        and at least 3.
    verbose : bool
        Show a progress bar.

    Examples
    --------
    >>> import numpy as np
    >>> from skgraphcp import SlidingCorrelationGraphs
    >>> signals = np.random.default_rng(0).normal(size=(100, 5))
    >>> graphs = SlidingCorrelationGraphs(window=20).fit_transform(signals)
    >>> len(graphs), int(graphs.observed.sum()), graphs.overlap
    (100, 81, 19)
    """

    def __init__(
        self,
        *,
        window: int = 30,
        threshold: float = 0.3,
        density: float | None = None,
        step: int = 1,
        align: str = "center",
        method: str = "pearson",
        absolute: bool = False,
        weighted: bool = False,
        signed: bool = False,
        min_periods: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.window = window
        self.threshold = threshold
        self.density = density
        self.step = step
        self.align = align
        self.method = method
        self.absolute = absolute
        self.weighted = weighted
        self.signed = signed
        self.min_periods = min_periods
        self.verbose = verbose

    def _check_params(self) -> None:
        check_int("window", self.window, 2)
        check_real("threshold", self.threshold, -1, 1, optional=self.density is not None)
        check_real("density", self.density, 0, 1, optional=True)
        check_int("step", self.step, 1)
        check_option("align", self.align, ("center", "end"))
        check_option("method", self.method, ("pearson", "spearman", "partial"))
        check_flag("absolute", self.absolute)
        check_flag("weighted", self.weighted)
        check_flag("signed", self.signed)
        check_int("min_periods", self.min_periods, 2, optional=True)
        if (self.min_periods or 0) > self.window:
            raise ValueError(
                f"min_periods={self.min_periods} is more than the {self.window} rows of a window. "
                "Use a smaller min_periods."
            )

    def _read(self, X: Any, *, reset: bool) -> Table:
        table = read_table(self, X, reset=reset, for_graphs="Remove this step: it is for signals.")
        length, n = len(_filled_rows(table)), len(table.columns)
        if n < 2:
            raise ValueError(
                f"Correlations need at least 2 signals, but X has {n} feature(s). Give one column "
                "per signal and one row per time."
            )
        if length < self.window:
            raise ValueError(
                f"window={self.window} needs at least {self.window} rows, but X has {length} "
                "sample(s). Use a smaller window."
            )
        if self.method == "partial" and self.window <= n + 1:
            raise ValueError(
                f"Partial correlations of {n} signals need a window above {n + 1}, got "
                f"window={self.window}. Use a longer window or method='pearson'."
            )
        check_dense((n, n), f"Correlating {n:,} signals", "Use fewer signals.")
        return table

    def _transform(self, table: Table) -> GraphSeries:
        length, n = table.values.shape
        vertices = check_vertices(table.columns)
        rows = _filled_rows(table)
        signals = table.values.T.take(rows, axis=1)
        windows = sliding_window_view(signals, self.window, axis=1).transpose(1, 0, 2)
        starts, gaps = np.arange(0, len(windows), self.step), bool(np.isnan(signals).any())
        if gaps:
            starts = self._usable(windows, starts, table)
        observed = np.zeros(length, bool)
        offset = self.window // 2 if self.align == "center" else self.window - 1
        observed[rows[starts + offset]] = True
        label = "correlations" if self.verbose else None
        graphs = with_progress(self._graphs(windows, starts, gaps), len(starts), label)
        nothing = (np.empty(0), np.empty(0), None)
        snapshots = (next(graphs) if seen else nothing for seen in observed)
        return GraphSeries._assemble(
            EdgeTable.from_snapshots(snapshots, n=n, directed=False),
            times=table.times,
            vertices=vertices,
            observed=observed,
            overlap=int((self.window - 1) // self.step),
        )

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The names of the signals, which are the vertices of the output."""
        return OneToOneFeatureMixin.get_feature_names_out(self, input_features)

    def _fewest_rows(self, n: int) -> int:
        """That a correlation needs. Two rows always give 1 or -1, so the default is above that."""
        fewest = self.min_periods or min(max(self.window // 3, 3), self.window)
        return max(fewest, n + 2) if self.method == "partial" else fewest

    def _batches(self, windows: np.ndarray, starts: np.ndarray, depth: int) -> Iterator[np.ndarray]:
        """The windows, a few at a time. `depth` is the working values needed for each pair."""
        n = windows.shape[1]
        size = max(1, _BATCH_VALUES // (n * max(n, self.window) * depth))
        return (windows[starts[first : first + size]] for first in range(0, len(starts), size))

    def _usable(self, windows: np.ndarray, starts: np.ndarray, table: Table) -> np.ndarray:
        """The starts of the windows in which some pair shares enough rows."""
        n = windows.shape[1]
        fewest, others = self._fewest_rows(n), ~np.eye(n, dtype=bool)
        paired = np.concatenate(
            [
                ((shared_rows(batch, self.method) >= fewest) & others).any(axis=2)
                for batch in self._batches(windows, starts, 1)
            ]
        )
        usable = paired.any(axis=1)
        if not usable.any():
            rows = "with no gap" if self.method == "partial" else "that two signals share"
            other = "method='pearson'" if self.method == "partial" else "a smaller min_periods"
            raise ValueError(
                f"X has so many NaN that no window of {self.window} holds {fewest} rows {rows}. "
                f"Use a longer window, or {other}."
            )
        # A signal that is out for as long as a window lasts looks like a regime of its own.
        absent = (~paired[usable]).sum(axis=0) * self.step >= self.window
        if absent.any():
            warn(
                f"The signals {preview(table.columns[absent])} have too many gaps to be correlated "
                "in some windows. They have no edges there, which a detector may report as a "
                "change. Drop those signals, or use a longer window."
            )
        return starts[usable]

    def _graphs(self, windows: np.ndarray, starts: np.ndarray, gaps: bool) -> Iterator[Snapshot]:
        n = windows.shape[1]
        upper = ~np.tri(n, dtype=bool)
        depth = self.window if gaps and self.method == "spearman" else 1
        if depth > 1:
            shape = (2 * n, max(n, depth), depth)
            check_dense(shape, "Ranking within each pair's rows", "Use method='pearson'.")
        for batch in self._batches(windows, starts, depth):
            matrices, allowed = correlations(batch, self.method)
            allowed &= upper
            if gaps:
                allowed &= shared_rows(batch, self.method) >= self._fewest_rows(n)
            strength = np.abs(matrices) if self.absolute or self.signed else matrices
            joined = (strength >= self._cutoff(strength, allowed, upper) - _ROUND_OFF) & allowed
            if self.weighted or self.signed:
                joined &= strength != 0
            entries = np.flatnonzero(joined)
            bounds = np.searchsorted(entries, np.arange(len(joined) + 1) * n * n).tolist()
            rows, cols = entries // n % n, entries % n
            weights = None
            if self.weighted or self.signed:
                weights = (matrices if self.signed else strength).ravel()[entries]
                weights = weights.clip(-1, 1) if self.weighted else np.sign(weights)
            for part in map(slice, bounds, bounds[1:]):
                yield rows[part], cols[part], None if weights is None else weights[part]

    def _cutoff(self, strength: np.ndarray, allowed: np.ndarray, upper: np.ndarray) -> Any:
        if self.density is None:
            return self.threshold
        pairs = np.where(allowed, strength, -np.inf)[:, upper]
        count = round(self.density * pairs.shape[1])
        return np.partition(pairs, -count)[:, -count, None, None] if count else np.inf

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = tags.input_tags.allow_nan = tags.input_tags.sparse = True
        tags.input_tags.three_d_array = False
        return tags


def _filled_rows(table: Table) -> np.ndarray:
    """The positions of the rows that hold any value."""
    return np.flatnonzero(~np.isnan(table.values).all(axis=1))
