"""One detector for real networks and signals."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils import Tags

from skgraphcp._checks import check_int, check_overlap, check_real, check_vertex_scores, warn
from skgraphcp._containers import Detection, GraphSeries
from skgraphcp._containers.clock import on_clock, retimed, whole_clock
from skgraphcp._containers.frames import as_indexed_pandas
from skgraphcp._inputs import at_positions, is_graph_input, read_graphs, read_table
from skgraphcp._parallel import run
from skgraphcp._stats.auto.directions import same_line
from skgraphcp._stats.auto.graph_views import GraphViews
from skgraphcp._stats.auto.movement import Clock
from skgraphcp._stats.auto.period import calendar_lags, distance_tables, find_period, find_window
from skgraphcp._stats.auto.returns import with_returns_checked
from skgraphcp._stats.auto.scales import find_events
from skgraphcp._stats.auto.seasons import without_seasons
from skgraphcp._stats.auto.signal_views import SignalViews
from skgraphcp._stats.auto.stuck import Silence
from skgraphcp._stats.auto.tidy import Finding, comparisons, tidy
from skgraphcp._stats.auto.totals import with_rates
from skgraphcp._stats.auto.view import View
from skgraphcp._stats.auto.years import dates_over_years
from skgraphcp._threads import one_thread
from skgraphcp.base._change import WholeSeriesDetector
from skgraphcp.base._detector import draw_seed, never_zero
from skgraphcp.detectors._auto_cycles import find_cycles, find_holidays
from skgraphcp.detectors._auto_joining import Result, joined
from skgraphcp.detectors._auto_parts import Part, Series, split
from skgraphcp.detectors._auto_silences import silences_of, with_silences, without_silences
from skgraphcp.detectors._custom_views import check_views, views_of_transformer

# The usual movement has about seven parameters, and fewer times cannot tell it from an event.
_FEWEST_TIMES = 8


class AutoDetector(WholeSeriesDetector):
    """Find where a network, or a table of signals, moved further than it usually does.

    Real series drift, cycle, and have busy and quiet times. This detector learns that usual
    movement in each of several views, and reports the lasting changes and passing episodes that it
    cannot explain. Graphs may be weighted, signed or directed, and signals may have gaps
    or be recorded at different paces.

    Each detection has a start, a stop, a strength and a view; see :class:`Detection`. The
    ``statistic`` is log10(1 + 1 / p) for the adjusted p-value p of an event that starts at that
    time, and stays below the threshold where none is reported. ``vertex_scores`` has a row at each
    detection: every vertex's or signal's share of it.

    Parameters
    ----------
    alpha : float
        The chance of any detection in a series in which nothing happens.
    views : "auto", or list of names and transformers
        Graphs have ``"volume"``, ``"activity"``, ``"ties"``, ``"communities"``, ``"local"``,
        ``"hub"`` and ``"churn"``; signals have ``"level"``, ``"spread"`` and ``"correlation"``.
        ``"auto"`` stands for all of them, in a list too. A transformer must turn X into a table,
        positions or graphs with a row for each time. A clone of it is fitted, and its view is named
        after its class.
    period : "auto", int or None
        The length of a cycle to ignore, such as 7 for daily graphs. None says that there is none.
        In daily data, ``"auto"`` also finds the days that stand out each month, such as pay days,
        and in dates that span two and a half years, what recurs each year, such as Christmas.
        It follows the dates where some rows are absent, while a number counts the rows.
    max_changes : int, optional
        Keep at most this many detections, the strongest.
    overlap : int or "auto"
        How many following rows share raw data with each one. ``"auto"`` takes what our transformers
        pass on, or else, with a warning, what the graphs show. Any other dependence is learnt from
        the data.
    random_state : int, RandomState or Generator, optional
        Seeds the start of the search for communities. Nothing is resampled, and the default is the
        same as 0, so the answer is repeatable.
    n_jobs : int, optional
        The views are shared out, and so are the stretches of a series of over 300 times.
        Each job keeps BLAS to one thread, which is fastest for these small matrices.
    verbose : bool
        Show a progress bar.

    Attributes
    ----------
    views_ : list
        The names and fitted transformers that are used.

    References
    ----------
    de Jong and Penzer (1998). Diagnosing shocks in time series.

    Examples
    --------
    >>> from skgraphcp import AutoDetector, datasets, detect
    >>> X, y = datasets.make_chatter(changes=30, duration=3, q=0.9, random_state=0)
    >>> found = detect(AutoDetector(), X)
    >>> found.indices, found.stops, found.views
    (array([30]), array([33]), ['local'])
    """

    def __init__(
        self,
        *,
        alpha: float = 0.05,
        views: Any = "auto",
        period: Any = "auto",
        max_changes: int | None = None,
        overlap: int | str = "auto",
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.alpha = alpha
        self.views = views
        self.period = period
        self.max_changes = max_changes
        self.overlap = overlap
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _check_params(self) -> None:
        check_real("alpha", self.alpha, 0, 1, closed=False)
        check_int("max_changes", self.max_changes, 0, optional=True)
        if not (isinstance(self.period, str) and self.period == "auto"):
            check_int("period, unless 'auto',", self.period, 2, optional=True)
        check_overlap(self.overlap)

    def _read(self, X: Any, *, reset: bool) -> Series:
        graphs = is_graph_input(X)
        if reset:
            for name in ("vertices_", "n_features_in_", "feature_names_in_"):
                self.__dict__.pop(name, None)
        elif graphs != hasattr(self, "vertices_"):
            fitted, given = ("signals", "graphs") if graphs else ("graphs", "signals")
            raise ValueError(
                f"AutoDetector was fitted on {fitted}, but X holds {given}. Fit it again."
            )
        series = self._read_graphs(X, reset) if graphs else self._read_signals(X, reset)
        if not isinstance(self.overlap, str):
            series = series._replace(overlap=int(self.overlap))
        if (count := int(series.observed.sum())) < _FEWEST_TIMES:
            raise ValueError(
                f"AutoDetector needs at least {_FEWEST_TIMES} observed times, but X has {count} "
                "sample(s). Use a longer series, or narrower bins."
            )
        if not isinstance(self.period, str):
            self._require_cycles(series.observed)
        return series

    def _read_graphs(self, X: Any, reset: bool) -> Series:
        graphs = read_graphs(self, X, reset=reset)._without_partial()
        check_vertex_scores(graphs.shape)
        return Series(graphs, graphs.times, graphs.vertices, graphs.observed, graphs.overlap)

    def _read_signals(self, X: Any, reset: bool) -> Series:
        X = as_indexed_pandas(X)
        if isinstance(X, pd.DataFrame) and {"source", "target"} <= set(X.columns):
            raise ValueError(
                "X has the columns 'source' and 'target', so it looks like an edge log. Bin it "
                "with GraphSeries.from_edges; or, if these are signals, rename them."
            )
        table = read_table(self, X, reset=reset, for_graphs="")
        frame = pd.DataFrame(table.values, table.times, table.columns)
        observed = ~np.isnan(table.values).all(axis=1)
        return Series(frame, table.times, table.columns, observed, table.overlap or 0)

    def _fit(self, series: Series, y: Any) -> None:
        source = GraphViews if isinstance(series.data, GraphSeries) else SignalViews
        self.views_ = [
            view if isinstance(view, str) else clone(view).fit(series.data, y)
            for view in check_views(self.views, source.NAMES)
        ]
        # The command's seed is 0, and it must give the answer that no seed gives.
        self.seed_ = 0 if self.random_state in (None, 0) else draw_seed(self.random_state)

    def _analyse(self, X: Any, data: Series) -> Detection:
        if not self._follows_dates() or (clock := whole_clock(data.times)) is None:
            return super()._analyse(X, data)
        observed = clock.isin(data.times[data.observed])
        whole = data._replace(data=on_clock(data.data, clock), times=clock, observed=observed)
        return retimed(super()._analyse(X, whole), data.times)

    @one_thread()
    def _detect(self, series: Series) -> Detection:
        silences = self._silences(series)
        live = without_silences(series, silences)
        holidays = find_holidays(live, self._source) if self._follows_dates() else np.zeros(0, int)
        parts = split(live.without(holidays), self.views_)
        found = joined(series, parts, [self._search(part) for part in parts])
        found = with_silences(found, silences, series)
        ranked = np.argsort([-one.evidence for one in found.findings], kind="stable")
        chosen = np.sort(ranked[: self.max_changes])
        kept = [found.findings[which] for which in chosen]
        starts = np.array([one.start for one in kept], int)
        evidence = found.evidence.clip(max=-np.log(self.alpha) - 1e-6)
        evidence[starts] = [one.evidence for one in kept]
        length, positions = len(series.times), np.flatnonzero(series.observed)
        statistic = np.logaddexp(0, evidence[positions]) / np.log(10)
        yearly = series.times[np.union1d(holidays, found.yearly)]
        scores = np.reshape(found.scores, (-1, len(series.names)))[chosen]
        return Detection(
            indices=starts,
            pvalues=never_zero(np.exp(-evidence[starts])),
            statistic=at_positions(statistic, positions, length),
            threshold=float(np.log10(1 + 1 / self.alpha)),
            timeline=series.times,
            method=type(self).__name__,
            lasting=True,
            vertex_scores=at_positions(scores, starts, length),
            vertices=series.names,
            stops=np.array([one.stop for one in kept], int),
            views=[one.view for one in kept],
            period=found.period,
            monthly=found.monthly or None,
            yearly=yearly if len(yearly) else None,
        )

    def _follows_dates(self) -> bool:
        """A period that is given counts the rows as they are, and a transformer may refuse gaps."""
        return all(isinstance(one, str) for one in (self.period, *self.views_))

    def _silences(self, series: Series) -> list[Silence]:
        """Of a log, but for the nights of a cycle that it holds only a few times."""
        silences, period = silences_of(series, self.views_, self.alpha), self.period
        if silences and isinstance(period, str):
            positions = np.flatnonzero(series.observed)
            views = self._source(series, positions).cyclic()
            period = find_period(views, positions, likely=calendar_lags(series.times))
        return [one for one in silences if one.stop - one.start >= (period or 1)]

    def _search(self, part: Part) -> Result:
        """The result in the part's own observed rows."""
        positions = np.flatnonzero(part.series.observed)
        source = self._source(part.series, positions)
        views, clock, overlap, monthly = self._views(part, source, positions)
        findings, evidence = find_events(views, clock, overlap, self.alpha * part.share, self._run)
        yearly, dates = positions[:0], dates_over_years(part.series.times[positions])
        if self.period == "auto" and dates is not None:
            findings, yearly = without_seasons(findings, views, dates, clock)
        findings = tidy(findings, len(positions), partial(same_line, views, clock))
        if isinstance(source, GraphViews):
            findings = with_returns_checked(findings, source.volume, clock)
        if clock.period:
            # A closed day cannot fall with the rest, and would stand out from a shutdown around it.
            idle = source.idle(clock.phases)
            findings = [one for one in findings if not idle[one.start : one.stop].all()]
        scores = [self._shares(source, one, findings, clock) for one in findings]
        return Result(findings, scores, evidence, clock.period, monthly, yearly)

    def _views(
        self, part: Part, source: GraphViews | SignalViews, positions: np.ndarray
    ) -> tuple[list[View], Clock, int, list[str]]:
        """With the overlap and the monthly days. Some views need the cycle, so it comes first."""
        series, given = part.series, part.period(self.period)
        names = [view for view in part.views if isinstance(view, str)]
        others = [view for view in part.views if not isinstance(view, str)]
        makers = [views_of_transformer(one, series.data, positions, self.seed_) for one in others]
        period = None if isinstance(given, str) else given
        overlap, graphs = series.overlap, isinstance(source, GraphViews)
        unstated = graphs and isinstance(self.overlap, str) and not overlap and not period
        monthly: dict[str, np.ndarray] = {}
        if isinstance(given, str) or unstated:
            cyclic = source.cyclic() + [view for make in makers for view in make(None)]
            tables = distance_tables(cyclic, positions)
            if isinstance(given, str):
                period, monthly = find_cycles(source, cyclic, series.times, positions, tables)
            ties = [
                table for view, table in zip(cyclic, tables, strict=True) if view.name == "ties"
            ]
            if unstated and not period and (window := find_window(ties[0])):
                overlap = window - 1
                warn(
                    f"The graphs look like rolling windows of {window} steps, so overlap={overlap} "
                    "is assumed. Pass overlap= to confirm or overrule that."
                )
        if monthly and isinstance(source, SignalViews):
            source.expect(list(monthly.values()))
        tasks = ((source, name, period) for name in names)
        built = run(type(source).build, tasks, n_jobs=self.n_jobs, total=len(names))
        views = [view for own in built for view in own]
        views += [view for make in makers for view in make(period)]
        clock = Clock(positions, period, monthly=tuple(1.0 * one for one in monthly.values()))
        return views, clock, overlap, list(monthly)

    def _source(self, series: Series, positions: np.ndarray) -> GraphViews | SignalViews:
        data = series.data
        if isinstance(data, pd.DataFrame):
            return SignalViews(with_rates(data)[positions], positions)
        edges = data._edges if series.observed.all() else data._edges.take(positions)
        layers = [layer.take(positions) for layer in data._layers.values()]
        return GraphViews(edges, layers, positions, self.seed_, data.sides)

    @staticmethod
    def _shares(
        source: GraphViews | SignalViews, finding: Finding, findings: list[Finding], clock: Clock
    ) -> np.ndarray:
        contrasts = comparisons(finding, findings, clock)
        scores = np.sum([source.vertex_scores(finding.view, one) for one in contrasts], axis=0)
        return scores.clip(0) / max(scores.clip(0).sum(), 1e-300)

    def _run(
        self, function: Callable[..., Any], tasks: Iterator[tuple[Any, ...]], total: int
    ) -> Iterator[Any]:
        label = "searching" if self.verbose else None
        return run(function, tasks, n_jobs=self.n_jobs, total=total, progress=label)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = tags.input_tags.allow_nan = tags.input_tags.sparse = True
        return tags
