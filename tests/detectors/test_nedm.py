import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skgraphcp import GraphInvariantSeries, NEDMDetector, SlidingCorrelationGraphs, detect
from skgraphcp.datasets import make_correlation_changes
from skgraphcp.detectors._nedm import _without_wild_values
from tests.helpers import assert_rate

DATA = Path(__file__).parents[1] / "data"
METHODS = ["auto", "sieve", "gaussian", "asymptotic"]


def nedm(seed=0, **params):
    return NEDMDetector(**{"n_resamples": 199, "random_state": seed, **params})


def autoregression(seed, n, phi):
    return lfilter([1], [1, -phi], np.random.default_rng(seed).normal(size=n + 50))[50:]


def signal_pipeline(seed, *middle, **graphs):
    return make_pipeline(
        SlidingCorrelationGraphs(**graphs), GraphInvariantSeries(), *middle, nedm(seed)
    )


@pytest.mark.parametrize("row", list(pd.read_csv(DATA / "gombay_expected.csv").itertuples()))
def test_the_published_test_matches_funtimes(row):
    series = pd.read_csv(DATA / "gombay_series.csv")[row.series]
    # A cushion of 1 searches every split, as funtimes does; this alpha stops at the whole series.
    settings = {"method": "asymptotic", "order": row.order, "parameter": row.parameter}
    statistic = detect(NEDMDetector(alpha=1e-300, min_size=1, **settings), series).statistic
    tolerance = 0 if row.order == 0 else 0.1 if row.parameter == "ar" else 0.02
    assert np.nanmax(statistic) == pytest.approx(row.statistic, rel=tolerance, abs=1e-3)
    assert np.nanargmax(statistic) == row.index
    if row.order == 0 and row.pvalue < 0.9:
        found = detect(NEDMDetector(alpha=row.pvalue + 0.002, min_size=1, **settings), series)
        assert found.pvalues[found.indices == row.index] == pytest.approx([row.pvalue], abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_a_noise_free_change_is_reported_where_it_is(method):
    found = detect(nedm(method=method, order=0), np.repeat([2.0, 3.0], [23, 37]))
    assert found.indices.tolist() == [23]
    assert 0 < found.pvalues[0] <= 0.005


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_one_sided_test_sees_only_its_own_direction(method, sign):
    series = autoregression(0, 120, 0) + sign * 2 * (np.arange(120) >= 50)
    sides = ("greater", "less")[::sign]
    right, wrong = (nedm(method=method, alternative=side).fit_predict(series) for side in sides)
    assert right[40:60].any()
    assert not wrong[40:60].any()


@pytest.mark.parametrize("method", METHODS)
def test_changes_of_variance_and_of_memory(method):
    louder = autoregression(1, 600, 0) * np.repeat([1, 2.5], 300)
    stickier = np.r_[autoregression(2, 300, -0.4), autoregression(3, 300, 0.6)]
    for parameter, series in (("variance", louder), ("ar", stickier)):
        found = detect(nedm(method=method, parameter=parameter, max_changes=1), series)
        assert found.indices == pytest.approx([300], abs=25)


@pytest.mark.parametrize("method", METHODS)
def test_alpha_holds_on_an_autoregression(method):
    fired = [
        nedm(seed, method=method, n_resamples=99, overlap=0).fit_predict(series).any()
        for seed, series in enumerate(autoregression(seed, 150, 0.5) for seed in range(200))
    ]
    assert_rate(fired, 0.02, 0.05)


@pytest.mark.parametrize(
    ("window", "noise"), [(5, {"ar": 0.8}), (15, {"df": 5}), (30, {}), (30, {"correlation": 0.4})]
)
@pytest.mark.slow
def test_alpha_holds_on_overlapping_windows(window, noise):
    series = (make_correlation_changes(changes=(), random_state=s, **noise)[0] for s in range(80))
    fired = [signal_pipeline(s, window=window).fit_predict(X).any() for s, X in enumerate(series)]
    assert_rate(fired, high=0.075)


def test_a_scaler_changes_nothing():
    X, _ = make_correlation_changes(changes=88, random_state=0)
    plain, scaled = detect(signal_pipeline(0), X), detect(signal_pipeline(0, StandardScaler()), X)
    np.testing.assert_allclose(scaled.statistic, plain.statistic, rtol=1e-4)


def test_a_change_in_smooth_rows_of_unknown_overlap_warns():
    X, _ = make_correlation_changes(400, changes=200, random_state=0)
    table = signal_pipeline(0, threshold=0.1)[:-1].fit_transform(X).dropna().to_numpy()
    with pytest.warns(UserWarning, match="overlap="):
        nedm().fit_predict(table + 50 * (np.arange(len(table)) >= 185)[:, None])


@pytest.mark.parametrize(("length", "errors"), [(40, [0.0]), (100, [0.3, 0.6, 1.0, 1.5])])
@pytest.mark.slow
def test_alpha_holds_on_a_slow_level_seen_with_error(length, errors):
    def fired(seed):
        level = autoregression(seed, length, 0.9) * np.sqrt(1 - 0.9**2)
        error = np.random.default_rng([seed, 1]).normal(size=(length, len(errors))) * errors
        return nedm(seed, n_resamples=99, overlap=0).fit_predict(level[:, None] + error).any()

    assert_rate([fired(seed) for seed in range(200)], 0.02, 0.075)


def test_memory_alone_brings_no_warning():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for seed in range(30):
            nedm(seed).fit_predict(autoregression(seed, 140, 0.9))
    assert_rate(np.arange(30) < len(caught), high=0.05)


def test_power_on_a_shift_of_one_deviation():
    series = (autoregression(seed, 100, 0) + (np.arange(100) >= 50) for seed in range(60))
    assert_rate([nedm(s, n_resamples=99).fit_predict(x).any() for s, x in enumerate(series)], 0.9)


def test_the_least_pvalue_is_set_by_the_resamples():
    series = autoregression(0, 60, 0) + 9 * (np.arange(60) >= 25)
    assert [detect(nedm(method=m, order=0), series).pvalues[0] for m in METHODS[:3]] == [
        1 / 200
    ] * 3


@pytest.mark.parametrize("period", [None, 7])
@pytest.mark.parametrize("where", [[0], [20], [59], [10, 30, 70, 99]], ids=str)
def test_sentinels_do_not_hide_a_change(where, period):
    series = autoregression(0, 100, 0) + 3 * (np.arange(100) >= 60)
    series += 20 * (np.arange(100) % 7 < 2) if period else 0
    series[where] = -9.99e30
    assert detect(nedm(period=period), series).indices == pytest.approx([60], abs=1)


def test_a_short_regime_is_no_wild_value():
    series = autoregression(0, 200, 0) + 50 * (np.arange(200) >= 194)
    assert (_without_wild_values(series[None], np.zeros(200, int), 5) == series).all()
    assert detect(nedm(), series).indices.tolist() == [194]


@pytest.mark.parametrize("settings", [{}, {"period": 4}, {"parameter": "variance"}], ids=str)
def test_no_change_lies_inside_a_run_of_identical_rows(settings):
    count = 0
    for seed in range(25):
        rng = np.random.default_rng(seed)
        series = np.r_[rng.poisson(30, rng.integers(2, 20)), np.zeros(40), rng.poisson(9, 15)]
        found = detect(nedm(seed, n_resamples=39, overlap=0, **settings), series)
        assert (series[found.indices] != series[found.indices - 1]).all()
        assert (found.statistic[found.indices] > 0).all()
        count += len(found)
    assert count >= 5


def test_power_and_location_on_correlated_signals():
    series = (make_correlation_changes(changes=88, random_state=s)[0] for s in range(30))
    found = [detect(signal_pipeline(s, threshold=0.1), X).indices for s, X in enumerate(series)]
    assert_rate([len(one) > 0 for one in found], low=0.9)
    assert np.median([np.abs(one - 88).min() for one in found if len(one)]) <= 6


def test_three_changes_are_counted():
    changes = [150, 300, 450]
    series = (make_correlation_changes(600, changes=changes, random_state=s)[0] for s in range(12))
    found = [detect(signal_pipeline(s, threshold=0.1), X) for s, X in enumerate(series)]
    assert_rate([len(one) == 3 for one in found], low=0.8)
    assert all((one.statistic[one.indices] >= one.threshold).all() for one in found)


def test_a_bursty_column_does_not_drown_a_plain_one():
    def fired(seed):
        rng = np.random.default_rng(seed)
        bursts = np.convolve(rng.random(200) < 0.01, np.ones(8), "same")
        shifted = rng.normal(size=200) + 0.8 * (np.arange(200) >= 90)
        return nedm(seed, overlap=0).fit_predict(np.c_[bursts, shifted])[80:100].any()

    assert_rate([fired(seed) for seed in range(20)], low=0.7)


def test_a_period_takes_out_a_cycle_and_leaves_a_change():
    week = 6 * np.tile([1, 1, 1, 1, 1, -2, -2], 20)
    noise = [autoregression(seed, 140, 0) + week for seed in range(60)]
    assert_rate([nedm(s, period=7).fit_predict(x).any() for s, x in enumerate(noise)], high=0.05)
    step = 2 * (np.arange(140) >= 60)
    assert_rate([nedm(period=7).fit_predict(x + step)[57:64].any() for x in noise[:15]], low=0.9)


@given(st.floats(1e-100, 1e100), st.floats(-1e3, 1e3), st.sampled_from(METHODS))
def test_units_do_not_matter(scale, offset, method):
    series = autoregression(0, 60, 0) + 3 * (np.arange(60) >= 25)
    expected = detect(nedm(method=method, n_resamples=39), series)
    found = detect(nedm(method=method, n_resamples=39), scale * (series + offset))
    assert found.indices.tolist() == expected.indices.tolist()
    np.testing.assert_allclose(found.statistic, expected.statistic, rtol=1e-3, atol=1e-6)


@pytest.mark.parametrize("method", ["auto", "asymptotic"])
@given(min_size=st.integers(2, 30), max_changes=st.integers(0, 4))
def test_min_size_and_max_changes_hold(method, min_size, max_changes):
    series = np.repeat([0, 9, 0, 4, 8, 0], [3, 20, 12, 30, 21, 4]) + autoregression(0, 90, 0) / 4
    settings = {"min_size": min_size, "max_changes": max_changes, "n_resamples": 39, "overlap": 0}
    found = detect(nedm(method=method, order=0, **settings), series)
    assert len(found) <= max_changes
    assert np.diff([0, *found.indices, 90]).min() >= min_size


def test_too_few_resamples_for_alpha_are_refused():
    with pytest.raises(ValueError, match="at least 999"):
        nedm(alpha=0.001).fit(np.zeros(30))


def test_margins_of_nan_are_not_silently_taken_for_a_window():
    series = autoregression(0, 100, 0) + 20 * (np.arange(100) >= 85)
    gap = np.full(30, np.nan)
    assert detect(nedm(), np.r_[series, gap]).indices.tolist() == [85]
    with pytest.warns(UserWarning, match="overlap=30 is assumed.*overlap=0"):
        detect(nedm(), np.r_[gap, series])
    assert detect(nedm(overlap=0), np.r_[gap, series]).indices.tolist() == [115]


def test_short_white_noise_gets_no_warning_about_dependence():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for seed in range(30):
            nedm(seed).fit_predict(np.random.default_rng(seed).normal(size=(12, 3)))
    assert_rate([True] * len(caught) + [False] * (30 - len(caught)), high=0.02)
