"""The public surface of whichever skgraphcp is imported, as one flat dict of facts.

A fact is so small that an addition never changes one: a column has its position, and each choice
of an argument is a fact of its own.
"""

import argparse
import contextlib
import csv
import inspect
import io
import json
import re
import tempfile
from dataclasses import fields, is_dataclass
from pathlib import Path

from sklearn.base import clone

import skgraphcp as sg
from skgraphcp._cli import build_parser, main
from tests.released import specimens

REQUIRED, PRESENT = "required", "present"
MODULES = ["datasets", "detectors", "metrics", "model_selection", "plotting", "theory"]
MODULES += ["transformers", *["sktime"] * specimens.HAS_SKTIME]
PROTOCOLS = ("__array__", "__getitem__", "__iter__", "__len__", "_repr_html_")
# Settings that keep each run of the command short.
METHODS = {
    "cusum": ["n_resamples=39"],
    "nedm": ["n_resamples=39", "invariants=size,max_degree"],
    "scan": [],
    "fusion": [],
    "distance": [],
    "mase": ["n_components=1"],
    "omnibus": ["n_components=1"],
    "mase-bootstrap": ["n_components=1", "n_resamples=5", "alpha=0.5"],
    "omnibus-bootstrap": ["n_components=1", "n_resamples=5", "alpha=0.5"],
}


def names():
    """Every exported name, with its signature and its members."""
    yield "skgraphcp.__version__", PRESENT if hasattr(sg, "__version__") else "missing"
    seen = set()
    for module in (sg, *(getattr(sg, name) for name in MODULES)):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            yield path, "class" if inspect.isclass(value) else "function"
            if value not in seen:
                seen.add(value)
                yield from signature(path, value)
                if inspect.isclass(value):
                    yield from _members(path, value)


def signature(path, function):
    parameters = inspect.signature(function).parameters.values()
    for position, one in enumerate(one for one in parameters if one.name != "self"):
        if one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
            yield f"{path}({'*' if one.kind is one.VAR_POSITIONAL else '**'})", PRESENT
            continue
        if one.kind is not one.KEYWORD_ONLY:
            yield f"{path}(position {position})", one.name
        if one.kind is not one.POSITIONAL_ONLY:
            required = one.default is one.empty
            yield f"{path}({one.name}=)", REQUIRED if required else f"default {one.default!r}"


def _members(path, cls):
    held = [field.name for field in fields(cls)] if is_dataclass(cls) else []
    yield from ((f"{path}.{name}", "attribute") for name in held)
    # What other libraries' base classes supply differs from one of their versions to the next.
    ours = [base for base in cls.__mro__ if base.__module__.startswith("skgraphcp")]
    for name in sorted({name for base in ours for name in vars(base)} - {*held}):
        if (name.startswith("_") and name not in PROTOCOLS) or name.endswith("_request"):
            continue
        member = getattr(cls, name)
        yield f"{path}.{name}", "method" if callable(member) else "attribute"
        if callable(member) and name not in PROTOCOLS:
            yield from signature(f"{path}.{name}", member)


def objects():
    """Fitted attributes, the words that arguments take, and the columns of tables."""
    for name, make in specimens.SPECIMENS.items():
        subject, X, y = make()
        path = f"{type(subject).__name__} [{name}]"
        if hasattr(subject, "to_frame"):
            yield from _columns(f"{path}.to_frame()", subject.to_frame())
        if getattr(subject, "chart", None) is not None:
            yield from _columns(f"{path}.chart", subject.chart)
        if hasattr(subject, "fit") and type(subject).__module__.startswith("skgraphcp"):
            yield from ((f"{path}.{one}", PRESENT) for one in specimens.fitted_attributes(subject))
            if X is not None and "estimator" not in subject.get_params():
                yield from _estimator_choices(subject, X, y)
    graphs = specimens.graphs()[:3]
    for transformer in (sg.GraphInvariantSeries(), sg.GraphDistanceSeries()):
        columns = transformer.fit(graphs).get_feature_names_out()
        yield from _columns(f"{transformer}.transform()", columns)
    yield from _choices("make_event_scorer(metric=)", sg.metrics.make_event_scorer, "?")
    yield from _choices("make_block_changes(kind=)", sg.datasets.make_block_changes, kind="?")
    yield from _choices("make_latent_process(model=)", sg.datasets.make_latent_process, model="?")
    yield from _choices("limiting_power(invariant=)", sg.theory.limiting_power, "?", (1, 1))
    yield from _choices("optimal_weights(invariant=)", sg.theory.optimal_weights, "?")


def _columns(path, columns):
    return ((f"{path} column {position}", name) for position, name in enumerate(columns))


def _estimator_choices(estimator, X, y):
    for name, value in type(estimator)().get_params(deep=False).items():
        if isinstance(value, str) or name == "invariants":
            wrong = clone(estimator).set_params(**{name: "?"})
            yield from _choices(f"{type(estimator).__name__}({name}=)", wrong.fit, X, y)


def _choices(path, function, *args, **keywords):
    """The words that an argument takes, as its refusal of another word lists them."""
    try:
        function(*args, **keywords)
    except ValueError as error:
        listed = str(error).partition("must be one of")[2].partition(", got")[0]
        yield from ((f"{path} takes {word}", PRESENT) for word in re.findall("'[^']+'", listed))


def flags(parser=None, path="command"):
    """Every subcommand and flag, with its default, its number of values and its choices."""
    for action in (parser or build_parser())._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, subparser in action.choices.items():
                yield f"{path} {name}", PRESENT
                yield from flags(subparser, f"{path} {name}")
            continue
        takes = {None: "one value", 0: "no value"}.get(action.nargs, f"{action.nargs} values")
        if isinstance(action, argparse._AppendAction):
            takes += ", repeatable"
        for flag in action.option_strings or [action.metavar]:
            yield f"{path} {flag}", takes
            yield (
                f"{path} {flag}(=)",
                REQUIRED if action.required else f"default {action.default!r}",
            )
            yield from ((f"{path} {flag} takes {one}", PRESENT) for one in action.choices or ())


def write_inputs(folder):
    """A small file of each kind, and the flags that read it."""
    edges, signals = Path(folder, "edges.csv"), Path(folder, "signals.csv")
    specimens.layers().to_frame().to_csv(edges, index=False)
    specimens.table(100).to_csv(signals, index_label="time")
    return {"edges": [edges, "--freq", "1D"], "signals": [signals, "--transform", "none"]}


def run(*arguments):
    """What ``skgraphcp detect`` prints."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            status = main(["detect", *map(str, arguments)])
        except SystemExit as refusal:
            status = refusal.code
    assert status == 0, f"skgraphcp detect {' '.join(map(str, arguments))}\n{err.getvalue()}"
    return out.getvalue()


def outputs():
    """CSV columns and JSON keys. The keys of a step's settings are the names that --set takes."""
    with tempfile.TemporaryDirectory() as folder:
        inputs = write_inputs(folder)
        runs = [("edges", method, []) for method in METHODS]
        for kind, method, more in [*runs, ("signals", "nedm", [])]:
            settings = [word for one in METHODS[method] for word in ("--set", one)]
            if method.endswith("bootstrap"):
                more = ["--start", "2020-01-30", "--end", "2020-02-04"]
            text = run(*inputs[kind], *more, "--method", method, *settings, "--format", "json")
            yield from _keys(f"JSON [{kind}, {method}] ", json.loads(text)["settings"], "settings.")
        for kind, arguments in inputs.items():
            # Both the default method and a named one, which may write different things.
            for method in ([], ["--method", "distance"])[: 1 + (kind == "edges")]:
                path = f"[{kind}, {method[-1] if method else 'default'}]"
                text = run(*arguments, *method, "--top", 2, "--format", "csv")
                yield from _columns(f"CSV {path}", next(csv.reader(io.StringIO(text))))
                content = json.loads(run(*arguments, *method, "--format", "json"))
                # The other settings are those of whichever method is the default.
                content["settings"] = {"input": content["settings"]["input"]}
                yield from _keys(f"JSON {path} ", content)


def _keys(path, content, prefix=""):
    for key, value in content.items():
        yield f"{path}{prefix}{key}", PRESENT
        if isinstance(value, dict):
            yield from _keys(path, value, f"{prefix}{key}.")
        elif key == "detections" and value:
            yield from _keys(path, value[0], f"{prefix}{key}[].")


PARTS = {part.__name__: part for part in (names, objects, flags, outputs)}


def record():
    return {name: dict(part()) for name, part in PARTS.items()}


def breaks(released, today):
    """A line for each released fact that no longer holds."""
    lines = []
    for fact, was in released.items():
        if fact not in today:
            lines.append(f"{fact} is gone")
        elif was not in (today[fact], REQUIRED):
            lines.append(f"{fact} was {was}, and is now {today[fact]}")
    for fact, now in today.items():
        owner = fact.partition("(")[0]
        owner = owner.rpartition(" ")[0] or owner  # A flag belongs to its subcommand.
        if now == REQUIRED and fact not in released and owner in released:
            lines.append(f"{fact} is new, and has no default")
    return lines
