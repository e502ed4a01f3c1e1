import numpy as np
import pytest
from scipy import stats

from skgraphcp._stats.monitoring.baseline import rolling_windows, standardise
from skgraphcp._stats.monitoring.tails import (
    Design,
    Prior,
    predictive_tails,
    tail_probabilities,
    tail_quantiles,
)
from tests.helpers import assert_rate


def curves_of(values, window, kind, skew):
    result = standardise(values, rolling_windows(np.zeros(len(values), int), window), kind, False)
    design = Design(window, kind)
    return result.scores, predictive_tails(result.scores, result.history, design, Prior(skew))


@pytest.mark.parametrize("window", [5, 10, 30])
def test_normal_values_get_students_quantile(window):
    _, curves = curves_of(np.random.default_rng(0).normal(size=4000), window, "sd", 0.0)
    exact = stats.t.isf(0.01, window - 1) * np.sqrt(1 + 1 / window)
    assert tail_quantiles(curves, 0.01)[-1] == pytest.approx(exact, rel=0.05)


@pytest.mark.parametrize("kind", ["sd", "range"])
@pytest.mark.parametrize("law", ["normal", "gumbel", "exponential"])
def test_the_shape_is_learned_from_a_wrong_start(kind, law):
    scores, curves = curves_of(getattr(np.random.default_rng(0), law)(size=6000), 10, kind, 0.25)
    pvalues = tail_probabilities(curves, scores)
    assert_rate(pvalues <= 0.01, 0.007, 0.015)
    assert ((pvalues < 0.01) == (scores > tail_quantiles(curves, 0.01))).all()
