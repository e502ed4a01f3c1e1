import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import fft, signal

from skgraphcp._stats.nedm.memory import correlation_time, fit_memory, log_likelihoods, spectrum
from skgraphcp._stats.nedm.noise import fit_noise


def standardised(series):
    series = np.atleast_2d(series)
    return (series - series.mean(axis=1, keepdims=True)) / series.std(axis=1, keepdims=True)


def slow_level(rng, n, phi, share):
    level = signal.lfilter([1], [1, -phi], rng.normal(size=n + 200))[200:] * np.sqrt(1 - phi**2)
    return np.sqrt(share) * level + np.sqrt(1 - share) * rng.normal(size=n)


def typical_time(series):
    fit = fit_memory(standardised(series), 5)
    return np.median(correlation_time(fit.phi, fit.share), axis=1)


@pytest.mark.parametrize("changes", [[], [11], [4, 17, 25]], ids=str)
def test_the_likelihood_matches_dense_generalised_least_squares(changes):
    n, phi, share = 30, np.array([0.8]), np.array([0.6])
    series = np.random.default_rng(0).normal(size=n)
    variances = spectrum(phi, share, np.pi * np.arange(1, n) / n)
    whiten = fft.dct(np.eye(n), norm="ortho", axis=0)[1:] / np.sqrt(variances)[:, None]
    steps, values = whiten @ (np.arange(n)[:, None] >= changes), whiten @ series
    rest = values - steps @ np.linalg.pinv(steps) @ values
    expected = -(np.log(variances).sum() + (n - 1) * np.log(rest @ rest)) / 2
    assert log_likelihoods(series, [changes], phi, share).item() == pytest.approx(expected)


@pytest.mark.parametrize(("phi", "share"), [(0, 1), (-0.5, 1), (0.6, 1), (0.9, 0.5)])
@pytest.mark.parametrize("regimes", [1, 12])
def test_the_correlation_time_is_found_with_or_without_changes(phi, share, regimes):
    steps = 8 * (np.arange(6000) * regimes // 6000 % 2)
    series = slow_level(np.random.default_rng(0), 6000, phi, share) + steps
    assert typical_time(series) == pytest.approx([correlation_time(phi, share)], rel=0.3)


def test_simulated_noise_has_the_dependence_and_the_skew_of_the_data():
    rng = np.random.default_rng(0)
    series = standardised(np.exp(0.5 * slow_level(rng, 8000, 0.9, 0.6)))
    drawn = standardised(fit_noise(series, 1, 5).simulate(20, 8000, rng)[0][:, 0])
    ours, theirs = (
        [np.mean(one**3) / 4, *(np.mean(one[:, lag:] * one[:, :-lag]) for lag in (1, 5, 10))]
        for one in (drawn, series)
    )
    assert_allclose(ours, theirs, atol=0.1)  # The grid of shares has steps of 0.15.


def test_columns_pool_their_evidence_of_a_faint_level():
    rng = np.random.default_rng(0)
    table = np.array([slow_level(rng, 80, 0.9, 0.4) for _ in range(16)])
    alone, together = np.concatenate(list(map(typical_time, table))), typical_time(table)
    error = np.abs(np.log([alone, together] / correlation_time(np.array(0.9), 0.4))).mean(axis=1)
    assert error[1] < error[0]


def test_a_column_with_plain_memory_keeps_it_among_white_ones():
    rng = np.random.default_rng(0)
    times = typical_time([slow_level(rng, 300, 0.8, 1), *rng.normal(size=(12, 300))])
    assert times[0] == pytest.approx(9, rel=0.5)
    assert times[1:] == pytest.approx(1, abs=0.2)
