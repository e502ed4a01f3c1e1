"""Graphs from the correlations of signals in a sliding window."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.stats import rankdata
from sklearn.utils import Tags

from skgraphcp._checks import check_dense, check_flag, check_int, check_option, check_real, preview
from skgraphcp._containers import EdgeTable, GraphSeries
from skgraphcp._containers.edges import Snapshot
from skgraphcp._containers.labels import check_vertices
from skgraphcp._inputs import Table, read_table
from skgraphcp._parallel import with_progress
from skgraphcp.transformers._base import GraphTransformer

# A correlation that is the threshold exactly must not fall either way by round-off.
_ROUND_OFF = 1e-12
_BATCH_VALUES = 200_000


class SlidingCorrelationGraphs(GraphTransformer):
    """Turn signals of shape (T, P) into T graphs that join the signals correlated in a window.

    Times too near an end to have a whole window, and those skipped by ``step``, are unobserved. A
    signal that is constant in a window has no edges there.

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

    def _read(self, X: Any, *, reset: bool) -> Table:
        table = read_table(self, X, reset=reset, for_graphs="Remove this step: it is for signals.")
        length, n = table.values.shape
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
        missing = np.isnan(table.values)
        if missing.any():
            raise ValueError(
                f"X contains NaN in the signals {preview(table.columns[missing.any(axis=0)])}, "
                f"first in row {table.times[missing.any(axis=1).argmax()]}. Drop those signals or "
                "rows (dropna), or fill the gaps."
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
        first = self.window // 2 if self.align == "center" else self.window - 1
        observed = np.zeros(length, bool)
        observed[first : first + length - self.window + 1 : self.step] = True
        label = "correlations" if self.verbose else None
        graphs = with_progress(self._graphs(table.values), int(observed.sum()), label)
        nothing = (np.empty(0), np.empty(0), None)
        snapshots = (next(graphs) if seen else nothing for seen in observed)
        return GraphSeries._assemble(
            EdgeTable.from_snapshots(snapshots, n=n, directed=False),
            times=table.times,
            vertices=vertices,
            observed=observed,
            overlap=int((self.window - 1) // self.step),
        )

    def _graphs(self, signals: np.ndarray) -> Iterator[Snapshot]:
        n = signals.shape[1]
        windows = sliding_window_view(np.ascontiguousarray(signals.T), self.window, axis=1)
        windows = windows.transpose(1, 0, 2)[:: self.step]
        upper = ~np.tri(n, dtype=bool)
        batch = max(1, _BATCH_VALUES // (n * max(n, self.window)))
        for start in range(0, len(windows), batch):
            strength, varies = _correlations(windows[start : start + batch], self.method)
            if self.absolute:
                np.abs(strength, out=strength)
            allowed = upper if varies.all() else upper & varies[:, None] & varies[:, :, None]
            joined = (strength >= self._cutoff(strength, allowed, upper) - _ROUND_OFF) & allowed
            if self.weighted:
                joined &= strength != 0
            entries = np.flatnonzero(joined)
            bounds = np.searchsorted(entries, np.arange(len(joined) + 1) * n * n).tolist()
            rows, cols = entries // n % n, entries % n
            weights = strength.ravel()[entries].clip(-1, 1) if self.weighted else None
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
        tags.input_tags.two_d_array = tags.input_tags.sparse = True
        tags.input_tags.three_d_array = False
        return tags


def _correlations(windows: np.ndarray, method: str) -> tuple[np.ndarray, np.ndarray]:
    """The matrices of windows shaped (batch, P, window), and which signals vary in each."""
    high, low = windows.max(axis=2), windows.min(axis=2)
    size = np.maximum(np.abs(high), np.abs(low))
    varies = high / 2 - low / 2 > 2 * np.finfo(float).eps * size
    if method == "spearman":
        scores = rankdata(windows, axis=2)
    else:  # Scaled first, so that squares neither overflow nor vanish.
        scores = windows / np.where(varies, size, 1)[..., None]
    scores[~varies] = 0
    scores -= scores.mean(axis=2, keepdims=True)
    scores /= np.where(varies, np.sqrt(np.einsum("bpw,bpw->bp", scores, scores)), 1)[..., None]
    matrices = scores @ scores.transpose(0, 2, 1)
    if method == "partial":
        # The ridge keeps duplicated and constant signals invertible.
        precision = np.linalg.inv(matrices + 1e-12 * np.eye(matrices.shape[1]))
        scale = np.sqrt(np.abs(np.einsum("bpp->bp", precision)))
        matrices = -precision / scale[:, None] / scale[:, :, None]
    return matrices, varies
