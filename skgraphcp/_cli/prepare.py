"""What ``detect`` and ``tune`` both do first: read the file, build the method, and say so."""

from argparse import Namespace
from dataclasses import replace
from typing import Any, NamedTuple

from skgraphcp._cli.catalog import METHODS
from skgraphcp._cli.console import Console, in_flags
from skgraphcp._cli.inputs import as_flags, describe, fit_to_correlate, load, on_a_clock
from skgraphcp._cli.methods import Steps, build_steps, choose_method, parameters


class Prepared(NamedTuple):
    """`choices` would repeat the reading. `about_data` and `about_method` are sentences."""

    X: Any
    choices: dict[str, Any]
    method: str
    steps: Steps
    about_data: str
    about_method: str


def prepare(args: Namespace, console: Console, *, verbose: bool) -> Prepared:
    """The data and the steps that the flags ask for."""
    reading = load(args)
    choices = reading.choices
    name, reason = choose_method(choices["kind"], args)
    weighted = choices.get("weight", False) is not False
    steps = build_steps(name, choices["kind"], args, verbose=verbose, weighted=weighted)
    if name == "auto" and reading.stamps is not None and not {"freq", "transform"} & set(choices):
        # A period that the user gave counts the rows as they are.
        reading = on_a_clock(reading, fill_gaps=steps["detector"].period == "auto")
        choices = reading.choices
    if "correlation" in steps:
        signals = fit_to_correlate(reading.X, steps["correlation"].window, args.transform)
        reading = replace(reading, X=signals)
    about_data, about_method = describe(reading, args), _describe(name, steps, reason)
    console.note(about_data)
    console.note(f"Read as: {as_flags(choices)}")
    for note in reading.notes:
        console.note(in_flags(note))
    console.note(f"Method: {about_method}")
    console.parameters = {key for step in steps.values() for key in parameters(step)}
    return Prepared(reading.X, choices, name, steps, about_data, about_method)


def _describe(name: str, steps: Steps, reason: str) -> str:
    detector = steps["detector"]
    rule = f"at alpha {detector.alpha}"
    if getattr(detector, "threshold", None) is not None:
        rule = f"with threshold {detector.threshold}"
    if "correlation" in steps:
        rule += f", on correlations in windows of {steps['correlation'].window} rows"
    return f"{name}{reason} {rule}. It looks for {METHODS[name].summary}."
