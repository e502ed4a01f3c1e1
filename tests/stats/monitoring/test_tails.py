import numpy as np
import pytest
from scipy import stats

from skgraphcp._stats.monitoring import tails
from skgraphcp._stats.monitoring.baseline import cleaned_windows, rolling_windows, standardise
from skgraphcp._stats.monitoring.family import Design, shape_of
from skgraphcp._stats.monitoring.past import Past
from skgraphcp._stats.monitoring.tails import (
    LITTLE_DOUBT,
    Prior,
    Scored,
    predictive_tails,
    tail_probabilities,
    tail_quantiles,
)
from tests.helpers import assert_rate


def curves_of(values, window, kind, skew):
    windows = rolling_windows(np.zeros(len(values), int), window)
    result = standardise(values, cleaned_windows(values, windows), kind, False)
    scored = Scored(result.scores, values[windows.past], result.history, windows.now == window)
    return result.scores, predictive_tails(
        scored, Design(window, kind), Prior(skew, LITTLE_DOUBT), Past()
    )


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


def test_the_size_of_a_chunk_changes_no_curve(monkeypatch):
    values = np.random.default_rng(0).exponential(size=120)
    expected = curves_of(values, 10, "sd", 0.0)[1]
    monkeypatch.setattr(tails, "_CHUNK", 7)
    np.testing.assert_allclose(curves_of(values, 10, "sd", 0.0)[1], expected)


def test_the_shape_is_that_of_l_moments():
    # An exponential law has L-skewness 1/3 and L-kurtosis 1/6.
    window = stats.expon.ppf((np.arange(5000) + 0.5) / 5000)[None]
    np.testing.assert_allclose(np.tanh(shape_of(window))[0], [1 / 3, 1 / 6], atol=2e-3)


def test_only_outliers_that_have_passed_are_replaced():
    values = np.tile([1.0, 2, 3, 4], 5)
    values[[12, 13]] = 500, -500
    now, past = cleaned_windows(values, rolling_windows(np.zeros(20, int), 10))
    assert values[past[now == 14]][0, -2:].tolist() == [500, -500]
    assert values[past[now == 15]][0, -3:].tolist() == [4, 1, 3]
