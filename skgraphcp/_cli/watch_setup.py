"""Begin a watch as its flags say, or check them against the state that it has saved."""

import os
from argparse import Namespace
from collections.abc import Callable
from typing import Any

from sklearn.pipeline import make_pipeline

from skgraphcp._cli.catalog import METHODS, WATCHABLE
from skgraphcp._cli.console import Console
from skgraphcp._cli.inputs import as_flags
from skgraphcp._cli.methods import Steps, build_steps, parameters
from skgraphcp._io.options import Options
from skgraphcp._stream import Stream
from skgraphcp._watch.alerts import Alert
from skgraphcp._watch.conflicts import conflict
from skgraphcp._watch.reader import Reader
from skgraphcp._watch.watcher import Watcher

# The flags that make the estimator, and what holds without them.
_DEFAULTS: dict[str, Any] = {"method": "auto", "seed": 0}
_DEFAULTS |= dict.fromkeys(["alpha", "period", "scale", "window"])


def check_flags(args: Namespace) -> None:
    """Refuse what cannot work, before anything is read or written."""
    if args.method not in (None, *WATCHABLE):
        raise ValueError(
            f"--method {args.method} needs the whole series, so it cannot watch. Choose from "
            f"{', '.join(WATCHABLE)}."
        )
    for flag in (flag for flag in ("until", "transpose", "sheet") if getattr(args, flag)):
        raise ValueError(f"--{flag} is for a finished file. Use skgraphcp detect.")
    if args.file.is_dir():
        raise ValueError(f"{str(args.file)!r} is a folder. Give the one file that grows.")
    if args.state.is_dir():
        raise ValueError(f"--state {str(args.state)!r} is a folder. Give a file name.")
    if not args.state.parent.is_dir():
        raise ValueError(
            f"--state names the folder {str(args.state.parent)!r}, which does not exist."
        )
    if os.path.realpath(args.state) == os.path.realpath(args.file):
        raise ValueError("--state would overwrite the log. Choose another name.")


def resumed(args: Namespace, console: Console, tell: Callable[[list[Alert]], None]) -> Watcher:
    """A watcher with the saved state, or one that will begin it."""
    given = {flag: getattr(args, flag) for flag in _DEFAULTS if getattr(args, flag) is not None}
    given |= {"set": dict(args.set)} if args.set else {}

    def begin(reader: Reader) -> Stream:
        watcher.settings = _DEFAULTS | {"set": {}} | given
        steps = _steps(watcher.settings, reader)
        console.parameters = {key for step in steps.values() for key in parameters(step)}
        _introduce(watcher.settings["method"], steps, reader, args, console)
        estimator = make_pipeline(*steps.values()) if len(steps) > 1 else steps["detector"]
        return Stream(estimator, warm_up=args.warm_up or "auto", **reader.binning)

    options = Options(**{name: getattr(args, name, None) for name in Options.names()})
    watcher = Watcher(args.state, options, begin, tell, args.delay, args.top)
    watcher.resume()
    if watcher.stream is not None:
        if args.warm_up not in (None, watcher.stream.warm_up, watcher.stream.warm_up_):
            raise conflict(f"--warm-up {args.warm_up}", f"with {watcher.stream.warm_up}")
        _check_method(given, watcher)
    return watcher


def _steps(settings: dict[str, Any], reader: Reader) -> Steps:
    options = reader.recipe.options
    if reader.recipe.is_log and settings["window"] is not None:
        raise ValueError(
            "--window is for signals, but the file is read as edges. For a detector's window, "
            "write --set window=N."
        )
    if settings["method"] == "auto" and not reader.recipe.is_log:
        for flag in (flag for flag in ("window", "scale") if settings[flag] is not None):
            raise ValueError(
                f"--{flag} is for correlation graphs, but --method auto takes the signals "
                "themselves. Leave it out, or pass --method distance."
            )
    flags = settings | {"set": list(settings["set"].items()), "jobs": None, "weight": None}
    weighted = "weight" in reader.recipe.columns
    return build_steps(
        settings["method"], options["kind"], Namespace(**flags), verbose=False, weighted=weighted
    )


def _introduce(name: str, steps: Steps, reader: Reader, args: Namespace, console: Console) -> None:
    """Say what was chosen, which later runs will keep to."""
    options, detector = reader.recipe.options, steps["detector"]
    console.note(f"Read as: {as_flags(options)}")
    if reader.recipe.is_log and args.freq is None:
        bins = "One graph per distinct time" if options["freq"] == "none" else "This --freq"
        console.note(f"{bins} suits the rows so far, and holds for as long as the state does.")
    rule = f"at alpha {detector.alpha} per {'100 times' if name == 'auto' else 'time'}"
    if getattr(detector, "threshold", None) is not None:
        rule = f"with threshold {detector.threshold}"
    console.note(f"Method: {name} {rule}. It looks for {METHODS[name].summary}.")


def _check_method(given: dict[str, Any], watcher: Watcher) -> None:
    """Refuse a flag that would give another estimator than the saved one."""
    saved, reader = watcher.settings, watcher.reader
    for flag, value in given.items():
        for one in [dict([item]) for item in value.items()] if flag == "set" else [value]:
            asked = _spelled(flag, one)
            if saved is None or reader is None:
                raise conflict(asked, "in Python, with its own estimator")
            changed = saved | {flag: saved["set"] | one if flag == "set" else one}
            if flag == "method" and one != saved[flag]:
                raise conflict(asked, f"with {_spelled(flag, saved[flag])}")
            if _described(_steps(changed, reader)) != _described(_steps(saved, reader)):
                old = saved[flag]
                old = {key: old[key] for key in one if key in old} if flag == "set" else old
                had = "without it" if old in (None, {}) else f"with {_spelled(flag, old)}"
                raise conflict(asked, had)


def _spelled(flag: str, value: Any) -> str:
    if flag == "set":
        return " ".join(f"--set {name}={one}" for name, one in value.items())
    return f"--{flag} {value}"


def _described(steps: Steps) -> dict[str, Any]:
    return {name: parameters(step) for name, step in steps.items()}
