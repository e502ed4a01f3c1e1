"""The methods that the command offers, and the estimators behind each."""

from argparse import Namespace
from typing import Any

from sklearn.base import BaseEstimator

import skgraphcp
from skgraphcp._checks import warn
from skgraphcp._cli.catalog import METHODS

Steps = dict[str, Any]


# What runs instead of the default when a flag or a --set name is known only there.
_FALLBACK = {"edges": "cusum", "signals": "nedm"}


def choose_method(kind: str, args: Namespace) -> tuple[str, str]:
    """The method's name, and why it was chosen if the user did not name it."""
    if args.method is not None:
        return args.method, ""
    plain = Namespace(**vars(args) | {"set": [], "weight": None})
    other = _FALLBACK[kind]
    foreign = _correlation_flags(kind, args)
    if not foreign:
        own, others = (build_steps(name, kind, plain, verbose=False) for name in ("auto", other))
        foreign = [
            f"--set {key}" for key, _ in args.set if _owners(others, key) and not _owners(own, key)
        ]
    if foreign:
        return other, f" (not the default, auto, which has no {foreign[0]})"
    return "auto", " (the default --method)"


def _correlation_flags(kind: str, args: Namespace) -> list[str]:
    """The flags given that act on the correlation graphs of signals."""
    flags = ("window", "scale") if kind == "signals" else ()
    return [f"--{flag}" for flag in flags if getattr(args, flag) is not None]


def build_steps(
    name: str, kind: str, args: Namespace, *, verbose: bool, weighted: bool = False
) -> Steps:
    """The estimators from the file's content to the detections, with the user's settings."""
    method, steps = METHODS[name], Steps()
    if name == "auto" and (flags := _correlation_flags(kind, args)):
        raise ValueError(
            f"{flags[0]} is for correlation graphs, but --method auto takes the signals "
            "themselves. Leave it out, or pass --method nedm."
        )
    if kind == "signals" and name != "auto":
        align = "end" if method.looks_back else "center"
        steps["correlation"] = skgraphcp.SlidingCorrelationGraphs(align=align)
        if args.window is not None:
            steps["correlation"].set_params(window=args.window)
    # Counts of contacts are so uneven that a few pairs would decide a spectral norm.
    scale = args.scale or ("log" if (name, kind) == ("cusum", "edges") else "none")
    if scale != "none":
        steps["scaler"] = skgraphcp.EdgeWeightScaler(method=scale)
    steps |= {step: getattr(skgraphcp, estimator)() for step, estimator in method.steps.items()}
    shared = {"random_state": args.seed, "n_jobs": args.jobs, "verbose": verbose}
    for step in steps.values():
        step.set_params(**{key: shared[key] for key in shared.keys() & step.get_params().keys()})
    if weighted and "weighted" in steps["detector"].get_params():
        steps["detector"].set_params(weighted=True)
    elif args.weight and (
        name == "nedm" or method.steps["detector"] == "EmbeddingBootstrapDetector"
    ):
        warn(f"--method {name} counts edges and ignores --weight. The other methods use it.")
    for flag in ("alpha", "period"):
        if getattr(args, flag) is not None:
            steps["detector"].set_params(**{flag: getattr(args, flag)})
    for key, value in args.set:
        step, parameter = _owner(steps, key)
        steps[step].set_params(**{parameter: value})
    if "embedder" in steps["detector"].get_params():
        steps["detector"].set_params(embedder=steps["embedder"])
    return steps


def chain(steps: Steps) -> tuple[list[Any], list[Any]]:
    """The steps that make the graphs, and those that analyse them."""
    making = [steps[name] for name in ("correlation", "scaler") if name in steps]
    inner = getattr(steps["detector"], "embedder", None)
    return making, [step for step in steps.values() if step not in making and step is not inner]


def parameters(step: BaseEstimator) -> dict[str, Any]:
    """What ``--set`` can change in a step."""
    values = step.get_params(deep=False)
    return {name: value for name, value in values.items() if name not in ("verbose", "embedder")}


def fixed_parameters(steps: Steps, args: Namespace) -> list[str]:
    """The parameters that the user has set, each as ``step__name``."""
    flags = {"alpha": "detector__alpha", "period": "detector__period"}
    flags |= {"scale": "scaler__method", "window": "correlation__window"}
    given = [name for flag, name in flags.items() if getattr(args, flag) is not None]
    return given + ["__".join(_owner(steps, key)) for key, _ in args.set]


def _owners(steps: Steps, key: str) -> list[str]:
    prefix, _, name = key.rpartition(".")
    return [step for step in steps if name in parameters(steps[step]) and prefix in ("", step)]


def _owner(steps: Steps, key: str) -> tuple[str, str]:
    """The step and the parameter that NAME or STEP.NAME means."""
    owners, name = _owners(steps, key), key.rpartition(".")[2]
    if name == "random_state":  # Released command lines mean the detector's.
        owners = owners[-1:]
    if len(owners) > 1:
        choices = " or ".join(f"{step}.{name}" for step in owners)
        raise ValueError(f"--set {key} is unclear, since several steps have it. Write {choices}.")
    if not owners:
        known = "; ".join(f"{step}: {', '.join(parameters(steps[step]))}" for step in steps)
        raise ValueError(f"--set {key} is no parameter of this method. Choose from {known}.")
    return owners[0], name
