import numpy as np
import pytest
from scipy.linalg import toeplitz

from skgraphcp._stats.cycles import contrasts
from skgraphcp._stats.segmentation import Change, outside_runs
from skgraphcp._stats.wandering import EVEN, Suspicion, cosines, spectrum
from tests.helpers import assert_rate
from tests.stats.cusum.series import autoregression


def suspect(at, n, period=1):
    return Suspicion(np.array([0, at, n, n]), np.arange(n) % period, 5)


@pytest.mark.parametrize("lags", [1, 7, 40])
def test_the_spectrum_is_the_variance_of_each_cosine(lags):
    covariance, basis = 0.8 ** np.arange(lags), cosines(np.eye(25))
    matrix = toeplitz(np.pad(covariance, (0, 25))[:25])
    np.testing.assert_allclose(spectrum(covariance, 25), np.diag(basis.T @ matrix @ basis))


@pytest.mark.parametrize("rho", [0.5, 0.8])
def test_the_excess_is_that_of_the_true_process(rho):
    suspicion = suspect(50, 120)
    model = suspicion.fit(autoregression(np.random.default_rng(0), (120, 200), rho).T, EVEN)
    contrast, evenly = suspicion.contrast, np.full((1, 119), 1 / 119)
    excess = model.excess(np.random.default_rng(0), 200, contrast[None], evenly)
    truth = contrast @ toeplitz(rho ** np.arange(120)) @ contrast
    assert 1 + excess.mean() == pytest.approx(truth, rel=0.25)


@pytest.mark.parametrize("period", [1, 24])
def test_neither_other_changes_nor_a_cycle_pass_for_memory(period):
    rng, times = np.random.default_rng(0), np.arange(96)
    levels, cycle = rng.normal(0, 2, (30, 4)), rng.normal(0, 2, (30, period))
    series = rng.standard_normal((30, 96)) + cycle[:, times % period]
    series += levels[:, times // 24] if period == 1 else levels[:, times // 48]
    assert suspect(48, 96, period).fit(series, EVEN).chance < 0.1


def test_a_jump_is_told_from_a_swing():
    splits = np.arange(5, 76)
    steps = contrasts(
        np.c_[0 * splits, splits, 0 * splits + 80, 0 * splits + 80], np.zeros(80, int)
    )

    def fires(seed, jump):
        series = autoregression(np.random.default_rng(seed), 80, 0.7) + jump * (np.arange(80) >= 30)
        return suspect(splits[np.abs(steps @ series).argmax()], 80).jump_pvalue(series) <= 0.05

    assert_rate([fires(seed, 0) for seed in range(100)], high=0.05)
    assert_rate([fires(seed, 6) for seed in range(20)], low=0.9)


@pytest.mark.parametrize(
    ("found", "expected"),
    [([12], [10]), ([19], [20]), ([10, 25], [10, 25]), ([19, 24], [24]), ([35], [33]), ([38], [])],
)
def test_a_change_inside_a_run_moves_to_its_end_or_goes(found, expected):
    def repeats(t):
        return 10 < t < 20 or t > 33

    changes = outside_runs([Change(at, 0.01, None) for at in found], repeats, 40, 5)
    assert [change.at for change in changes] == expected
