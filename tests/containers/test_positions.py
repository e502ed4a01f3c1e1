import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.model_selection import train_test_split

from skgraphcp import Positions


@pytest.fixture
def positions():
    values = np.arange(36.0).reshape(6, 3, 2)
    values[1] = np.nan
    return Positions(values, pd.date_range("2020-01-01", periods=6), pd.Index(list("abc")), 4)


def test_it_converts_to_an_array(positions):
    assert_array_equal(np.asarray(positions), positions.values)
    assert np.asarray(positions, np.float32).dtype == np.float32
    assert not np.shares_memory(np.array(positions), positions.values)
    assert positions.observed.tolist() == [True, False, True, True, True, True]
    assert repr(positions) == "Positions(6 times, 3 vertices, 2 dimensions)"


@pytest.mark.parametrize("key", [slice(2, None), [0, 5], np.arange(6) > 3, slice(0)])
def test_selecting_times_keeps_the_labels(positions, key):
    part = positions[key]
    assert_array_equal(part.values, positions.values[key])
    assert part.times.equals(positions.times[key])
    assert list(part.vertices) == ["a", "b", "c"]


@pytest.mark.parametrize("key", [2, (2, ...), (slice(None), 0), (0, 1, 1), (..., 0), ...])
def test_any_other_index_is_that_of_the_array(positions, key):
    assert type(positions[key]) is type(positions.values[key])
    assert_array_equal(positions[key], positions.values[key])


def test_thinning_lowers_the_overlap(positions):
    assert (positions[2:].overlap, positions[2::2].overlap) == (4, 2)


def test_scikit_learn_splits_it_by_time(positions):
    _, late = train_test_split(positions, test_size=2, shuffle=False)
    assert late.times.equals(positions.times[4:])
