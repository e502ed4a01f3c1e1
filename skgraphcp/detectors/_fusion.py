"""Sudden activity in some kinds of edges."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skgraphcp._checks import check_flag, check_option, preview
from skgraphcp._containers import EdgeTable, GraphSeries
from skgraphcp._inputs import unfitted_on_error, warn_if_only_weights_vary
from skgraphcp._parallel import plan_blocks, run
from skgraphcp._stats.fusion.invariants import INVARIANTS, Attributed, summarise
from skgraphcp._stats.fusion.weights import Example, learn_weights
from skgraphcp._stats.monitoring.activity import doubt_from_weights
from skgraphcp._stats.monitoring.baseline import Windows, rolling_windows
from skgraphcp._stats.monitoring.past import Past
from skgraphcp.base import BaseMonitor
from skgraphcp.base._monitor import SIDES

# The skew to expect of each invariant before any is seen. Sums are near normal (0) and maxima near
# Gumbel (0.35). The values are choices, which examples/benchmarks/fusion_power.py checks.
_SKEWS = {"size": 0.0, "triangles": 0.15, "max_degree": 0.22, "scan": 0.28}
# Each invariant grows about as this power of the number of edges, which multiplies their skew.
_POWERS = {"size": 1, "triangles": 3, "max_degree": 1, "scan": 2}


class FusionDetector(BaseMonitor):
    """Weigh each edge by its category, and raise an alarm when an invariant of that graph jumps.

    The invariant is standardised by its previous ``window`` values. A pair with edges of several
    categories weighs their sum, and graphs without categories have a single one. Graphs must be
    undirected. For the maximum degree and the scan, ``vertex_scores`` holds each vertex's own
    value, so the top vertex attains the maximum. For the others it holds the rise of its degree or
    triangles above their mean in the window. At a fall it holds each vertex's drop below that mean.

    Parameters
    ----------
    invariant : {"size", "triangles", "max_degree", "scan"}
    weights : sequence, mapping or "learn", optional
        One weight for each of ``X.categories``, in that order or by name; by default all are 1.
        Only their direction matters, and they may be negative. ``"learn"`` fits them to the labels
        in ``fit(X, y)``, where X and y may also be lists of series and of their labels.
    window : int
    weighted : bool
        Multiply by each edge's own weight, such as its number of messages. Otherwise a category
        counts once for each pair that has it.
    alpha : float
        The chance of a false alarm at one snapshot.
    threshold : float, optional
        Raise an alarm above this many deviations, and ignore ``alpha``.
    alternative : {"greater", "less", "two-sided"}
        Whether to watch for rises, falls or both.
    period : int, optional
        Compare each time only with earlier ones at the same point of a cycle of this length.
    n_jobs : int, optional
    verbose : bool
        Show a progress bar.

    Attributes
    ----------
    weights_ : dict from category to float
        The weights in use, scaled to unit length. The one category of plain graphs is None.

    References
    ----------
    Tang, Park, Lee and Priebe. Attribute fusion in a latent process model for time series of
    graphs.

    Examples
    --------
    >>> from skgraphcp import FusionDetector, datasets, detect
    >>> X, y = datasets.make_latent_process(group_size=25, random_state=0)
    >>> int(y.argmax()) in detect(FusionDetector(weights=[1, 0.3]), X).indices
    True
    """

    _undirected = True

    def __init__(
        self,
        *,
        invariant: str = "size",
        weights: Sequence[float] | Mapping[Any, float] | np.ndarray | str | None = None,
        window: int = 10,
        weighted: bool = False,
        alpha: float = 0.01,
        threshold: float | None = None,
        alternative: str = "greater",
        period: int | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.invariant = invariant
        self.weights = weights
        self.window = window
        self.weighted = weighted
        self.alpha = alpha
        self.threshold = threshold
        self.alternative = alternative
        self.period = period
        self.n_jobs = n_jobs
        self.verbose = verbose

    @property
    def _learns_from_labels(self) -> bool:
        return isinstance(self.weights, str) and self.weights == "learn"

    def _check_params(self) -> None:
        super()._check_params()
        check_option("invariant", self.invariant, INVARIANTS)
        check_flag("weighted", self.weighted)
        if self.weights is not None and not self._learns_from_labels:
            self._given_weights()

    def _given_weights(self) -> np.ndarray:
        given: Any = self.weights
        values = np.asarray(list(dict(given).values()) if hasattr(given, "keys") else given)
        usable = values.ndim == 1 and values.dtype.kind in "biuf"
        if not (usable and np.isfinite(values).all() and values.any()):
            raise ValueError(
                "weights must be finite numbers, not all 0, in a list or a mapping from category; "
                f"or 'learn'; or None. Got {self.weights!r}."
            )
        return values / np.abs(values.astype(float)).max()

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the series X and settle the weights. Only ``weights="learn"`` uses ``y``."""
        several = isinstance(y, list | tuple | np.ndarray) and len(y) and np.size(y[0]) > 1
        return self._fit_series(X, y) if several else super().fit(X, y)

    def _fit_series(self, Xs: Sequence[Any], ys: Sequence[Any]) -> Self:
        """Fit to several series, which need not share their vertices."""
        with unfitted_on_error(self):
            self._check_params()
            if len(Xs) != len(ys):
                raise ValueError(
                    f"X has {len(Xs)} series and y has {len(ys)}. Give labels for each."
                )
            series = [self._read(X, reset=True) for X in Xs]
            delattr(self, "vertices_")
            self._settle_weights(series, ys)
        return self

    def _fit(self, graphs: GraphSeries, y: Any) -> None:
        self._settle_weights([graphs], [y])

    def _settle_weights(self, series: list[GraphSeries], ys: Sequence[Any]) -> None:
        names = list(dict.fromkeys(name for one in series for name in one.categories or [None]))
        if self._learns_from_labels:
            examples = [self._example(one, y, names) for one, y in zip(series, ys, strict=True)]
            values = learn_weights(
                examples, self.invariant, self.alpha, self.threshold, SIDES[self.alternative]
            )
        elif self.weights is None:
            values = np.ones(len(names))
        else:
            values = self._given_weights()
            if hasattr(self.weights, "keys"):
                known, names = names, list(self.weights.keys())
                _check_covered(known, names)
            elif len(values) != len(names):
                has = "no categories" if names == [None] else f"the categories {preview(names, 12)}"
                raise ValueError(
                    f"weights has {len(values)} values, but X has {has}. Give one for each; "
                    "read_edges takes a category= column."
                )
        self.weights_ = dict(zip(names, (values / np.linalg.norm(values)).tolist(), strict=True))

    def _example(self, graphs: GraphSeries, y: Any, names: list[Any]) -> Example:
        if y is None:
            raise ValueError(
                "weights='learn' needs labels, but y is None. Call fit(X, y) with y 1 at each "
                "anomaly, or give the weights as numbers."
            )
        labels = np.asarray(y)
        if labels.shape != (len(graphs),) or not np.isin(labels, (0, 1)).all():
            raise ValueError(f"y must hold a 0 or a 1 for each of the {len(graphs)} times of X.")
        layers = self._layers(graphs)
        none = EdgeTable.from_snapshots(
            [(np.empty(0), np.empty(0), None)] * int(graphs.observed.sum()),
            n=graphs.n_vertices,
            directed=False,
        )
        return Example(
            Attributed.from_layers([layers.get(name, none) for name in names]),
            rolling_windows(self._phases(np.flatnonzero(graphs.observed)), self.window),
            labels[graphs.observed] == 1,
        )

    def _layers(self, graphs: GraphSeries) -> dict[Any, EdgeTable]:
        parts = {name: graphs.layer(name) for name in graphs.categories or ()} or {None: graphs}
        tables = {name: part._observed_edges() for name, part in parts.items()}
        return tables if self.weighted else {name: one.binary() for name, one in tables.items()}

    def measure(self, graphs: GraphSeries) -> np.ndarray:
        """Each vertex's fused degree, triangles or scan, of which the invariant is made."""
        check_is_fitted(self)
        if not self.weighted and not graphs.categories:
            warn_if_only_weights_vary(graphs, "Set weighted=True.")
        layers, label = self._layers(graphs), "fusion" if self.verbose else None
        if self.weights is None:
            weights = np.full(len(layers), max(self.weights_.values()))
        else:
            _check_covered(list(layers), list(self.weights_))
            weights = np.array([self.weights_[name] for name in layers])
        bounds = plan_blocks(graphs._observed_edges(), self.n_jobs, label) or [(0, 0)]
        tasks = (
            ([one.span(*part) for one in layers.values()], self.invariant, weights)
            for part in bounds
        )
        parts = run(_fuse, tasks, n_jobs=self.n_jobs, total=len(bounds), progress=label)
        return np.concatenate(list(parts))

    def _total(self, parts: np.ndarray) -> np.ndarray:
        return summarise(parts, self.invariant)

    def _skew(self, volume_skew: np.ndarray, sign: int) -> np.ndarray:
        # A count has its long tail above, so its falls are no heavier than normal ones.
        return (sign > 0) * np.hypot(_SKEWS[self.invariant], _POWERS[self.invariant] * volume_skew)

    def _doubt(self, edges: EdgeTable, ratios: np.ndarray, past: Past) -> np.ndarray:
        return doubt_from_weights(edges if self.weighted else edges.binary(), past)

    def _vertex_scores(self, parts: np.ndarray, windows: Windows, signs: np.ndarray) -> np.ndarray:
        moves = super()._vertex_scores(parts, windows, signs)
        if self.invariant in ("size", "triangles"):
            return moves
        return np.where(signs[:, None] > 0, parts[windows.now], moves)


def _fuse(layers: list[EdgeTable], invariant: str, weights: np.ndarray) -> np.ndarray:
    return Attributed.from_layers(layers).local_values(invariant, weights)


def _check_covered(categories: list[Any], weighted: list[Any]) -> None:
    missing = [name for name in categories if name not in weighted]
    if missing:
        has = "has no categories" if missing == [None] else f"also has {preview(missing)}"
        raise ValueError(
            f"There are weights for the categories {preview(weighted, 12)}, but X {has}. Give each "
            "category of X a weight; 0 ignores it."
        )
