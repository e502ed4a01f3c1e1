"""scikit-learn's own checks.

They feed 2-D arrays and three-class labels, and skip an estimator that takes no 2-D input. So they
run on subclasses that read rows as graphs and any label above 0 as an event.
"""

import numpy as np
import pytest
from sklearn.utils.estimator_checks import check_estimator

from skgraphcp import GraphSeries
from skgraphcp._inputs import read_table
from tests.contract.registry import DEFAULTS, cases

# The checks fit many times, on series with as few as ten rows.
SHORT = {"window": 3, "vertex_window": 2, "min_size": 2, "alpha": 0.2, "n_resamples": 5}
pytestmark = pytest.mark.filterwarnings("ignore:window=3 is so short")
EACH_GRAPH_ALONE = {"EdgeWeightScaler", "GraphInvariantSeries"}


class RowsAsGraphs:
    def _read(self, X, *, reset):
        if not isinstance(X, GraphSeries):
            rows = read_table(self, X, reset=reset, for_graphs="").values[:, :6]
            sizes = np.abs(np.column_stack([rows, np.ones((len(rows), 2))]))
            products = sizes[:, :, None] * sizes[:, None]
            graphs = np.where(products > 0.5, products, 0)
            graphs[np.isnan(rows).any(axis=1)] = np.nan
            X = X if getattr(X, "ndim", 2) == 1 else GraphSeries(graphs)
        return super()._read(X, reset=reset)

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = tags.input_tags.allow_nan = tags.input_tags.sparse = True
        tags.input_tags.three_d_array = False
        return tags


class ClassesAsEvents:
    def score(self, X, y, sample_weight=None):
        return super().score(X, np.asarray(y) > 0, sample_weight)


def lifted(case):
    name = f"Lifted{case.cls.__name__}"
    bases = (RowsAsGraphs,) * (case.takes == "graphs") + (ClassesAsEvents,) * case.is_detector
    options = {} if case.is_detector else {"auto_wrap_output_keys": None}
    # Pickle finds a class by its name in its module.
    globals()[name] = type(name, (*bases, case.cls), {"__module__": __name__}, **options)
    params = case.make().get_params(deep=False)
    return globals()[name](**params | {k: v for k, v in SHORT.items() if k in params})


def expected_failures(case):
    reasons = {}
    if case.cls.__name__ not in EACH_GRAPH_ALONE:
        reasons["check_methods_sample_order_invariance"] = "Rows are times, so order matters."
        reasons["check_methods_subset_invariance"] = "Each time is judged by its neighbours."
    if case.takes == "table" and case.is_detector:
        reasons["check_fit1d"] = "A 1-D array is one signal over time, and is accepted."
    return reasons


@pytest.mark.filterwarnings("ignore:The rows are strongly dependent")
@pytest.mark.filterwarnings("ignore:.*rows have NaN in only some columns")
@pytest.mark.filterwarnings("ignore:Every graph has the same edges")
@pytest.mark.filterwarnings("ignore:The first .* times of X were not tested")
@cases(among=DEFAULTS)
def test_scikit_learns_checks(case):
    results = check_estimator(
        lifted(case), expected_failed_checks=expected_failures(case), on_skip=None, on_fail=None
    )
    assert not {r["check_name"]: r["exception"] for r in results if r["status"] == "failed"}
    assert sum(r["status"] == "passed" for r in results) >= (36 if case.is_detector else 40)
