"""A stream watches a running total by its rate."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import skgraphcp as sg
from skgraphcp._stats.monitoring.past import Past
from skgraphcp._stream.rates import as_rates
from tests.helpers import assert_rate

ROWS = np.arange(120)
DAYS = pd.date_range("2024-01-01", periods=120)


def meter(factor=1.0):
    used = np.random.default_rng(0).normal(10, 1, 120) * np.where(ROWS < 90, 1, factor)
    return pd.DataFrame({"meter": 5000 + used.cumsum()}, DAYS)


def rates(X, cuts=()):
    past, ends = Past(), [0, 40, *sorted(cuts), len(X)]
    return np.vstack(
        [as_rates(X[a:b].to_numpy(), X.index[a:b], a, past) for a, b in pairwise(ends)]
    )


@pytest.mark.parametrize(("factor", "verb"), [(1.6, "rose"), (0, "fell")])
@pytest.mark.parametrize("form", [lambda X: X, np.asarray], ids=["frame", "array"])
def test_a_new_rate_is_noticed_across_a_save(factor, verb, form, tmp_path):
    X = form(meter(factor))
    sg.save(sg.Stream(sg.AutoDetector()).partial_fit(X[:90]), tmp_path / "meter.skg")
    stream = sg.load(tmp_path / "meter.skg")
    found = stream.update(X[90:96])
    assert found.indices.tolist() == [90]
    summary = stream.explain(found)[0].summary
    assert "the rate of" in summary and verb in summary


def test_rates_match_pandas_and_other_signals_stay():
    X = meter().assign(heat=np.random.default_rng(1).normal(size=120))
    assert_allclose(rates(X), X.assign(meter=X.meter.diff()))


def test_a_meter_runs_with_the_time_and_a_serial_number_with_the_rows():
    X = pd.DataFrame({"hours": np.float32(0.1) * ROWS.astype("f4")}, DAYS).drop(DAYS[[60, 61, 99]])
    found = rates(X.assign(serial=np.arange(len(X))))[1:]
    assert_allclose(found[0], [0.1, 1], rtol=1e-4)
    assert (found == found[0]).all()


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.sets(st.integers(41, 110), max_size=5), st.lists(st.integers(0, 116), max_size=9))
def test_rates_do_not_depend_on_the_cuts(cuts, blanks):
    X = meter(3).drop(DAYS[[20, 70, 71]])
    X.iloc[blanks] = np.nan
    assert_array_equal(rates(X, cuts), rates(X))


@pytest.mark.slow
def test_totals_of_skewed_amounts_raise_few_alarms():
    def fired(seed):
        amounts = np.random.default_rng(seed).lognormal(size=(140, 1))
        return len(sg.Stream(sg.AutoDetector()).update(amounts.cumsum(axis=0))) > 0

    # Each series has 100 times after its warm-up.
    assert_rate([fired(seed) for seed in range(40)], high=0.05)
