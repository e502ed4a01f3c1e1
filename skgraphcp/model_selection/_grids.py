"""The settings of each estimator that are worth a search."""

from typing import Any

from sklearn.pipeline import Pipeline

import skgraphcp.detectors as detectors
import skgraphcp.transformers as transformers
from skgraphcp._detect import detector_steps
from skgraphcp.datasets._own_series import OwnGraphs, own_series

_SIDES = ["greater", "two-sided"]
_MONITOR_ALPHAS, _CHANGE_ALPHAS = [0.001, 0.01, 0.05], [0.05, 0.2]


def suggest_grid(estimator: Any, X: Any) -> list[dict[str, list[Any]]]:
    """A ``param_grid`` for a search over ``PerSeries(estimator)``, on series like X.

    Its first candidate is the estimator as it stands, which therefore wins any tie. Windows are in
    proportion to the length of X, and a cycle that X has is among the options. Steps that are not
    ours are left alone.

    Parameters
    ----------
    estimator : detector, or Pipeline that ends in one
    X : series of graphs, or table of signals

    Examples
    --------
    >>> from skgraphcp import AutoDetector, datasets
    >>> from skgraphcp.model_selection import suggest_grid
    >>> X, _ = datasets.make_chatter(random_state=0)
    >>> suggest_grid(AutoDetector(), X)
    [{}, {'estimator__alpha': [0.01, 0.2, 0.5]}]
    """
    detector_steps(estimator, "suggest_grid")
    own = own_series(X, "suggest_grid")
    weighted = isinstance(own, OwnGraphs) and not own.binary
    period, grid = own.find_period(), dict[str, list[Any]]()
    for prefix, step in _named_steps("estimator", estimator):
        options = _options(step, len(own.positions), period, weighted)
        if period and hasattr(step, "period") and step.period is None:
            options["period"] = [None, period]
        grid |= {f"{prefix}__{name}": values for name, values in options.items()}
    return [{}, grid] if grid else [{}]


def _named_steps(prefix: str, estimator: Any) -> list[tuple[str, Any]]:
    if not isinstance(estimator, Pipeline):
        return [(prefix, estimator)]
    return [
        one for name, step in estimator.steps for one in _named_steps(f"{prefix}__{name}", step)
    ]


def _options(step: Any, length: int, period: int | None, weighted: bool) -> dict[str, list[Any]]:
    windows = [window for window in (5, 10, 20) if window == 5 or 5 * window <= length]
    monitor: dict[str, list[Any]] = {"window": windows}
    if getattr(step, "threshold", None) is None:
        monitor["alpha"] = _MONITOR_ALPHAS
    match step:
        case detectors.AutoDetector():
            return {"alpha": [alpha for alpha in (0.01, 0.05, 0.2, 0.5) if alpha != step.alpha]}
        case detectors.SpectralCUSUM():
            short = max(min(length // 8 * 2, 20), 2 * (period or 2))
            return {"alpha": _CHANGE_ALPHAS, "window": [None, short], "independent": [False, True]}
        case detectors.NEDMDetector():
            return {"alpha": [*_CHANGE_ALPHAS, 0.5], "method": ["auto", "asymptotic"]}
        case detectors.ScanStatisticDetector():
            return monitor | {"k": [0, 1], "alternative": _SIDES}
        case detectors.FusionDetector():
            return monitor | {"invariant": ["size", "triangles"], "alternative": _SIDES}
        case detectors.ControlChartDetector():
            return monitor
        case detectors.EmbeddingBootstrapDetector():
            return {"alpha": sorted({step.alpha, 0.2})}
        case transformers.SlidingCorrelationGraphs():
            rows = [window for window in (15, 30, 60) if window == 15 or 5 * window <= length]
            return {"window": rows, "threshold": [0.3, 0.6]}
        case transformers.EdgeWeightScaler() if weighted:
            return {"method": ["log", "binary"]}
        case transformers.GraphInvariantSeries() if step.invariants is None:
            return {"invariants": [None, "size", ["size", "triangles", "max_degree"]]}
        case transformers.MASEEmbedder() | transformers.OmnibusEmbedder():
            return {"n_components": [None, 8]}
    return {}
