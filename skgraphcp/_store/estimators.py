"""The stored form of an estimator: a listed class, its parameters and what it learnt."""

import importlib
from typing import Any

from sklearn.base import BaseEstimator

from skgraphcp import detectors, transformers
from skgraphcp._compat import fill_in
from skgraphcp._store.tree import Form, Unstorable, require

# A file can name these classes and no others. Each holds nothing but data, fitted or not.
_LISTED = {
    "skgraphcp.detectors": detectors.__all__,
    "skgraphcp.transformers": transformers.__all__,
    "sklearn.pipeline": ["Pipeline", "FeatureUnion"],
    "sklearn.frozen": ["FrozenEstimator"],
    "sklearn.preprocessing": [
        *("Binarizer", "FunctionTransformer", "MaxAbsScaler", "MinMaxScaler", "Normalizer"),
        *("PowerTransformer", "QuantileTransformer", "RobustScaler", "StandardScaler"),
    ],
    "sklearn.decomposition": ["PCA", "TruncatedSVD"],
    "sklearn.feature_selection": ["VarianceThreshold"],
    "sklearn.impute": ["SimpleImputer"],
}
_MODULES = {name: module for module, names in _LISTED.items() for name in names}


def _listed(name: str) -> Any:
    return getattr(importlib.import_module(_MODULES[name]), name) if name in _MODULES else None


def _parts(estimator: BaseEstimator) -> dict[str, Any]:
    name = type(estimator).__name__
    if _listed(name) is not type(estimator):
        raise Unstorable(
            f"the estimator {name}",
            "A saved file holds no code, so it can name only skgraphcp's estimators and "
            "scikit-learn's usual scalers. Leave it out, or use pickle.",
        )
    params = estimator.get_params(deep=False)
    if params.get("memory") is not None:
        raise Unstorable("a Pipeline's memory", "That cache holds pickles. Set memory=None.")
    fitted = {key: value for key, value in vars(estimator).items() if key not in params}
    return {"name": name, "params": params, "fitted": fitted}


def _build(name: str, params: dict[str, Any], fitted: dict[str, Any]) -> BaseEstimator:
    cls = _listed(name)
    require(cls is not None, f"it names the unknown estimator {name!r}")
    # A Pipeline would unpickle whatever it found in that folder.
    require(params.get("memory") is None, "a Pipeline has a cache")
    require(not any(callable(getattr(cls, key, None)) for key in fitted), "a method is replaced")
    estimator = cls(**params)
    vars(estimator).update(fitted)
    if cls.__module__.startswith("skgraphcp."):
        fill_in(estimator)
    return estimator


FORMS = [Form("estimator", (BaseEstimator,), _parts, _build, family=True)]
