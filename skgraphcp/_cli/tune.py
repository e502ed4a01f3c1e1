"""``skgraphcp tune``: choose a method's settings on look-alikes of a file."""

import math
import shlex
import warnings
from argparse import Namespace
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, ParameterGrid
from sklearn.pipeline import Pipeline

from skgraphcp._cli.console import Console
from skgraphcp._cli.inputs import as_flags
from skgraphcp._cli.methods import chain, fixed_parameters, parameters
from skgraphcp._cli.prepare import Prepared, prepare
from skgraphcp._containers import Detection
from skgraphcp._detect import detect
from skgraphcp._labels import printable
from skgraphcp._parallel import run, with_progress
from skgraphcp.datasets import make_look_alikes
from skgraphcp.metrics import event_f1, make_event_scorer
from skgraphcp.model_selection import PerSeries, least_strengths, suggest_grid

# The steps by which a detection may miss its event. A row of signals says less than a graph.
_TOLERANCE = {"edges": 2, "signals": 10}
_FOLDS = 4
# Further look-alikes with no event, on which false detections are counted.
_CALM = 8
# Below this F1 the method does not suit the events.
_POOR = 0.3
_MEANINGS = {
    "volume": "{:.0%} of the edges vanish",
    "leave": "{:.0%} of the active vertices leave",
    "swap": "{:.0%} of the active vertices swap roles",
    "split": "a community splits, losing {:.0%} of the edges between its halves",
    "merge": "two communities go {:.0%} of the way to being one",
    "chatter": "ten vertices chatter for two steps, each pair with a chance of {:.0%}",
    "level": "a third of the signals shift by {:g} standard deviations",
    "spread": "a third of the signals vary {:.0%} more",
    "correlation": "the correlations of a third of the signals go {:.0%} of the way to 1",
}


class _Scores(NamedTuple):
    """Each series' event F1, and the mean number of detections in a series with no event."""

    f1: np.ndarray
    false: float


class _CountedSearch(GridSearchCV):
    """Takes the candidates one at a time, which changes no score, so that a bar can count them."""

    label: str | None = None

    def _run_search(self, evaluate_candidates: Callable[..., Any], **_: Any) -> None:
        grid = ParameterGrid(self.param_grid)
        for candidate in with_progress(iter(grid), len(grid), self.label):
            evaluate_candidates([candidate])


def run_tune(args: Namespace, console: Console) -> None:
    """Search, and print the settings, their scores and what they can find."""
    if args.series < _FOLDS:
        raise ValueError(f"--series must be at least {_FOLDS}, one for each fold.")
    job = prepare(args, console, verbose=False)
    making, analysing = chain(job.steps)
    start = Pipeline([one for one in job.steps.items() if one[1] in making + analysing])
    # The series are shared out, and so the work within one is not.
    start.set_params(**{key: None for key in start.get_params() if key.endswith("__n_jobs")})
    # Any complaint about the file itself is the user's to hear, once.
    clone(start).fit(job.X)
    kinds = args.events or (["correlation"] if "correlation" in job.steps else None)
    rng, tolerance = np.random.default_rng(args.seed), _TOLERANCE[job.choices["kind"]]
    simulation: dict[str, Any] = {"kinds": kinds, "random_state": rng}
    simulation["period"] = args.period or "auto"
    Xs, ys = make_look_alikes(job.X, 2 * args.series, spans=True, **simulation)
    eventless: dict[str, Any] = simulation | {"kinds": ()}
    calm, nothing = make_look_alikes(job.X, _CALM, spans=True, **eventless)
    fixed = {f"estimator__{name}" for name in fixed_parameters(job.steps, args)}
    free = [
        {key: one[key] for key in one if key not in fixed} for one in suggest_grid(start, job.X)
    ]
    grid = [
        {key: [value] for key, value in candidate.items()}
        for candidate in ParameterGrid(free)
        if _suits(PerSeries(clone(start)).set_params(**candidate), job.X)
    ]
    console.note(f"Trying {len(grid)} settings on {args.series} look-alikes.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They would be of data that is not the user's.
        scorer = make_event_scorer(tolerance=tolerance)
        search = _CountedSearch(PerSeries(start), grid, scoring=scorer, cv=_FOLDS, n_jobs=args.jobs)
        search.label = "tuning" if console.shows_progress else None
        tuned = search.fit(Xs[: args.series], ys[: args.series]).best_estimator_.estimator_
        fresh = Xs[args.series :] + calm, ys[args.series :] + nothing, tolerance, args, console
        scores = {"starting": _scores(start, *fresh)}
        if search.best_params_:
            scores["tuned"] = _scores(tuned, *fresh)
        better = "tuned" in scores and _is_clear(scores["tuned"].f1 - scores["starting"].f1)
        chosen = tuned if better else start
        print(*map(printable, _settings(job, start, chosen, args)), sep="\n")
        print(_score_table(scores, better, tolerance, args.series), flush=True)
        if scores["tuned" if better else "starting"].f1.mean() < _POOR:
            advice = "a wider --freq" if job.method == "auto" else "--method auto"
            print(f"Most of these events are missed or drowned. Try {advice}, or other --events.")
        if args.sensitivity:
            options: dict[str, Any] = {"n_jobs": args.jobs, "verbose": console.shows_progress}
            least = least_strengths(chosen, job.X, tolerance=tolerance, **simulation, **options)
            print(_sensitivity(least))


def _suits(candidate: PerSeries, X: Any) -> bool:
    """A long window or a cycle may need more times than the series has."""
    try:
        with warnings.catch_warnings(action="ignore"):
            candidate.fit([X])
    except ValueError:
        return False
    return True


def _is_clear(gains: np.ndarray) -> bool:
    """Whether the mean gain is more than its standard error."""
    return bool(gains.mean() > gains.std(ddof=1) / np.sqrt(len(gains)))


def _scores(
    estimator: Pipeline,
    Xs: list[Any],
    ys: list[Any],
    tolerance: int,
    args: Namespace,
    console: Console,
) -> _Scores:
    tasks = ((clone(estimator), X) for X in Xs)
    label = "checking" if console.shows_progress else None
    found = list(
        run(_quietly, tasks, n_jobs=args.jobs, total=len(Xs), progress=label, prefer="processes")
    )
    pairs = list(zip(ys, found, strict=True))
    f1 = np.array([event_f1(y, one, tolerance=tolerance) for y, one in pairs[:-_CALM]])
    return _Scores(f1, float(np.mean([len(one) for y, one in pairs if y.empty])))


def _quietly(estimator: Pipeline, X: Any) -> Detection:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return detect(estimator, X)


def _settings(job: Prepared, start: Pipeline, chosen: Pipeline, args: Namespace) -> list[str]:
    """The command, and the Python, that analyse the file with the chosen settings."""
    changed = [
        (f"{name}.{key}", value)
        for name, step in chosen.steps
        for key, value in parameters(step).items()
        if value != parameters(start[name])[key]
    ]
    given = {key: getattr(args, key) for key in ("alpha", "period", "scale", "window")}
    flags = {"method": job.method, "seed": args.seed or None} | given
    words = ["skgraphcp detect", *(shlex.quote(str(path)) for path in (args.file, *args.more))]
    words += [as_flags(job.choices | {k: v for k, v in flags.items() if v is not None})]
    words += [
        f"--set {shlex.quote(f'{key}={_as_text(value)}')}" for key, value in (*args.set, *changed)
    ]
    with config_context(print_changed_only=True):
        steps = [" ".join(step.__repr__(N_CHAR_MAX=10_000).split()) for _, step in chosen.steps]
    code = steps[0] if len(steps) == 1 else f"make_pipeline({', '.join(steps)})"
    return ["As a command:", f"  {' '.join(words)}", "In Python:", f"  {code}"]


def _as_text(value: Any) -> str:
    return value if isinstance(value, str) else repr(value)


def _score_table(scores: dict[str, _Scores], better: bool, tolerance: int, count: int) -> str:
    lines = ["", f"On {count} fresh look-alikes, with events matched within {tolerance} steps:"]
    lines += [
        f"  {name + ' settings':<18} event F1 {f1.mean():.2f}; with no event, "
        f"{false:.1f} detections a series"
        for name, (f1, false) in scores.items()
    ]
    if not better:
        lines.append("No other setting did clearly better, so yours are kept.")
    return "\n".join(lines)


def _sensitivity(least: pd.Series) -> str:
    lines = ["", "The weakest event that these settings find four times in five:"]
    for kind, strength in least.items():
        text = "none, however strong"
        if not math.isnan(strength):
            text = f"{strength:<5g} {_MEANINGS[str(kind)].format(abs(strength))}"
        lines.append(f"  {kind:<12} {text}")
    return "\n".join(lines)
