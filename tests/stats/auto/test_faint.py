"""The test of several faint events as a group."""

import numpy as np
import pytest

import skgraphcp as sg
from examples.benchmarks import null_zoo
from skgraphcp._stats.auto import faint, scales
from tests.helpers import assert_rate


@pytest.mark.parametrize("total", [2.0, 4.0, 6.0])
def test_the_chance_of_a_group_is_that_of_many_uniform_p_values(total):
    adjusted = 500 * np.random.default_rng(0).random((20_000, 500), dtype="f4")
    sums = -np.log(adjusted.clip(1e-9, 1)).sum(axis=1)
    chance = faint._SHARE * np.exp(-faint.together(np.array([total])))
    assert_rate(sums > total, chance, chance)


def regimes(seed):
    """Four short regimes of signals with memory."""
    rng = np.random.default_rng(seed)
    levels = (2.2 * rng.choice([-1, 1], (4, 3))).cumsum(axis=0)
    return np.repeat(levels, 20, axis=0) + null_zoo.memory(rng, (80, 3), 0.3)


@pytest.mark.slow
def test_more_changes_are_found_among_short_regimes_than_one_by_one(monkeypatch):
    def counts():
        found = np.hstack([sg.detect(sg.AutoDetector(), regimes(s)).indices for s in range(40)])
        near = abs(found[:, None] - [20, 40, 60]).min(axis=1) <= 2
        return np.array([near.sum(), (~near).sum()])

    together = counts()
    monkeypatch.setattr(scales, "together", lambda evidence: -np.inf)
    right, wrong = together - counts()
    # A group has about three members, and by chance it holds at most one that is false.
    assert right >= 10
    assert_rate([1] * wrong + [0] * right, high=1 / 3)


@pytest.mark.slow
def test_a_clear_change_brings_no_faint_ones_with_it():
    outcomes = []
    for rng in map(np.random.default_rng, range(150)):
        X = null_zoo.random_walks(rng, 60)
        X[30:] += 30
        outcomes.append((abs(sg.detect(sg.AutoDetector(), X).indices - 30) > 2).any())
    assert_rate(outcomes, high=0.05)
