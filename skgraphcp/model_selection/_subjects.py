"""Find the changes that many subjects share."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

from skgraphcp._checks import check_int, check_real, preview
from skgraphcp._containers import Detection, GraphSeries
from skgraphcp._containers.labels import as_labels, sorted_labels
from skgraphcp._containers.matrices import is_graph
from skgraphcp._containers.shared import SharedDetection
from skgraphcp._inputs import Table, as_table, at_positions, is_graph_input
from skgraphcp._parallel import run
from skgraphcp._stats.cycles import remove_cycle
from skgraphcp._stats.resampling import resample_count
from skgraphcp._stats.subjects.coincidence import find_shared
from skgraphcp._stats.subjects.features import Features, of_graphs, of_signals
from skgraphcp.base._change import WholeSeriesDetector
from skgraphcp.base._detector import draw_seed

_FEWEST_TIMES = 8


class _Study(NamedTuple):
    """`observed` marks the times that any subject has."""

    names: pd.Index
    series: list[Any]
    times: pd.Index
    observed: np.ndarray


class AcrossSubjects(WholeSeriesDetector):
    """Find the changes that many subjects share, even if they are too weak to show in any one.

    ``X`` is a list of series, or a dict of them by name, in which row t is the same moment of a
    protocol. All are graphs, or all are tables. A change is shared if more subjects move then than
    do when each one's series is rotated at random. So memory, drift and a subject's private changes
    are allowed for. Subjects may move in different ways; if they have vertices or columns in common
    and move alike, weaker changes are found.

    :meth:`detect` returns a :class:`SharedDetection`. Both ends of an episode are changes. The
    ``statistic`` is 1 at the level of the test.

    Parameters
    ----------
    alpha : float
        The chance of any false change in the whole study.
    min_size : int
        The fewest observed times between two changes.
    period : int, optional
        The length of a common cycle to ignore. Without it, a cycle's turns are shared changes.
    n_resamples : int, optional
        By default 199, or more if ``alpha`` needs it. The least p-value is 1 / (n_resamples + 1).
    random_state : int, RandomState or Generator, optional
        The default is a fixed seed, so the answer is repeatable.
    n_jobs : int, optional
    verbose : bool
        Show a progress bar.

    Examples
    --------
    >>> import numpy as np
    >>> from skgraphcp import detect
    >>> from skgraphcp.model_selection import AcrossSubjects
    >>> subjects = np.random.default_rng(0).normal(size=(12, 100, 3))
    >>> subjects[:8, 60:] += 2
    >>> found = detect(AcrossSubjects(), list(subjects))
    >>> found.indices, sorted(found.subjects[0])
    (array([60]), [0, 1, 2, 3, 4, 5, 6, 7])
    """

    def __init__(
        self,
        *,
        alpha: float = 0.05,
        min_size: int = 5,
        period: int | None = None,
        n_resamples: int | None = None,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.alpha = alpha
        self.min_size = min_size
        self.period = period
        self.n_resamples = n_resamples
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _check_params(self) -> None:
        check_real("alpha", self.alpha, 0, 1, closed=False)
        check_int("min_size", self.min_size, 1)
        check_int("period", self.period, 2, optional=True)
        check_int("n_resamples", self.n_resamples, 1, optional=True)
        resample_count(self.n_resamples, self.alpha, 199)

    def _read(self, X: Any, *, reset: bool) -> _Study:
        study = _read_study(X)
        if (count := int(study.observed.sum())) < _FEWEST_TIMES:
            raise ValueError(
                f"AcrossSubjects needs at least {_FEWEST_TIMES} observed times, but the subjects "
                f"have {count}. Use longer series, or narrower bins."
            )
        self._require_cycles(study.observed)
        return study

    def _fit(self, study: _Study, y: Any) -> None:
        self.seed_ = 0 if self.random_state is None else draw_seed(self.random_state)

    def _detect(self, study: _Study) -> Detection:
        positions, length = np.flatnonzero(study.observed), len(study.times)
        rng = np.random.default_rng(self.seed_)
        views, phases = _features(study, rng), self._phases(positions)
        views = [
            view._replace(tables=[remove_cycle(one.T, phases).T for one in view.tables])
            for view in views
        ]
        shape = resample_count(self.n_resamples, self.alpha, 199), len(study.names)
        found, profile = find_shared(views, self.alpha, self.min_size, rng.random(shape), self._run)
        found.sort(key=lambda one: one.at)
        places = np.array([one.at for one in found], int)
        profile[places] = [one.strength for one in found]
        scores = np.reshape([one.scores for one in found], (len(found), len(study.names)))
        each = np.reshape(
            [stats.false_discovery_control(p) for p in special.ndtr(-scores)], scores.shape
        )
        pvalues = at_positions(each, positions[places], length)
        return SharedDetection(
            indices=positions[places],
            pvalues=np.array([one.pvalue for one in found]),
            statistic=at_positions(profile, positions, length),
            threshold=1.0,
            timeline=study.times,
            method=type(self).__name__,
            lasting=True,
            vertex_scores=at_positions(scores, positions[places], length),
            vertices=study.names,
            vertex_flags=pvalues <= self.alpha,
            vertex_pvalues=pvalues,
            views=[one.view for one in found],
        )

    def _run(self, function: Callable[..., Any], tasks: list[tuple[Any, ...]]) -> list[Any]:
        label = "rotating" if self.verbose else None
        return list(run(function, tasks, n_jobs=self.n_jobs, total=len(tasks), progress=label))


def _read_study(X: Any) -> _Study:
    listed = isinstance(X, list | tuple) or (isinstance(X, np.ndarray) and X.ndim > 2)
    series = list(X.values() if isinstance(X, Mapping) else X if listed else ())
    if len(series) < 2 or any(map(_is_one_graph, series)):
        raise ValueError(
            "AcrossSubjects takes a list of at least two series, one for each subject, or a dict "
            "of them by name. For a single series, use AutoDetector."
        )
    names = as_labels(X if isinstance(X, Mapping) else range(len(series)))
    if len(set(map(is_graph_input, series))) > 1:
        raise ValueError("Some subjects are graphs and some are tables. Give one kind.")
    series = [_read_one(name, one) for name, one in zip(names, series, strict=True)]
    masks = list(map(_observed, series))
    for name, mask in zip(names, masks, strict=True):
        if len(mask) != len(masks[0]):
            raise ValueError(
                f"Subject {name!r} has {len(mask)} times, and {names[0]!r} has {len(masks[0])}. "
                "Cut them to a common clock, or mark the missing times with NaN or None."
            )
    if unseen := [name for name, mask in zip(names, masks, strict=True) if not mask.any()]:
        raise ValueError(f"These subjects are never observed: {preview(unseen)}. Leave them out.")
    same = all(one.times.equals(series[0].times) for one in series)
    times = series[0].times if same else pd.RangeIndex(len(masks[0]))
    return _Study(names, series, times, np.any(masks, axis=0))


def _is_one_graph(item: Any) -> bool:
    """A square array is taken for a graph. A square table of signals can come as a DataFrame."""
    square = len(set(getattr(item, "shape", ()))) < 2
    return is_graph(item) and square and not isinstance(item, pd.DataFrame)


def _read_one(name: Any, X: Any) -> GraphSeries | Table:
    try:
        if is_graph_input(X):
            return GraphSeries(X)._without_partial()
        return as_table(X, "AcrossSubjects")
    except ValueError as error:
        raise ValueError(f"Subject {name!r}: {error}") from error


def _observed(series: GraphSeries | Table) -> np.ndarray:
    return series.observed if isinstance(series, GraphSeries) else ~np.isnan(series.values).all(1)


def _features(study: _Study, rng: np.random.Generator) -> list[Features]:
    """Those that compare the subjects' directions, and those that each has of its own."""
    describe: Callable[..., list[Features]]
    if isinstance(study.series[0], GraphSeries):
        describe, subjects = of_graphs, _on_common_vertices(study.series, study.observed)
    else:
        describe, subjects = of_signals, _on_common_columns(study.series, study.observed)
    own: dict[str, list[Features]] = {}
    for one in subjects:
        for view in describe([one], rng):
            own.setdefault(view.name, []).append(view)
    apart = [
        views[0]._replace(tables=[view.tables[0] for view in views], aligned=False)
        for views in own.values()
        if len(views) == len(subjects)
    ]
    return describe(subjects, rng) + apart


def _on_common_vertices(subjects: list[GraphSeries], observed: np.ndarray) -> list[Any]:
    if len({one.directed for one in subjects}) > 1:
        raise ValueError("Only some subjects are directed. Give each one's to_undirected().")
    names = sorted_labels(subjects[0].vertices.append([one.vertices for one in subjects]).unique())
    return [(one._on_vertices(names)._observed_edges(), one.observed[observed]) for one in subjects]


def _on_common_columns(subjects: list[Table], observed: np.ndarray) -> list[Any]:
    """Columns correspond by name. One that a subject lacks is all gaps."""
    if all(one.columns.equals(subjects[0].columns) for one in subjects):
        return [one.values[observed] for one in subjects]
    names = subjects[0].columns.append([one.columns for one in subjects]).unique()
    frames = (pd.DataFrame(one.values[observed], columns=one.columns) for one in subjects)
    return [one.reindex(columns=names).to_numpy() for one in frames]
