"""Sums that are taken in batches or in blocks are those of a plain loop, to the last bit."""

from collections import defaultdict

import numpy as np
import pytest

from skgraphcp._containers import EdgeTable, edges, tally
from tests.sameness import assert_same


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(("low", "most"), [(0, None), (-20, None), (2**62, None), (0, 7)])
def test_a_tally(monkeypatch, weighted, low, most):
    monkeypatch.setattr(tally, "_BATCH", 30)
    rng, expected = np.random.default_rng(0), defaultdict(float)
    total = tally.Tally(np.zeros(0, np.int64), most=most)
    for size in rng.integers(25, size=30):
        keys, weights = low + rng.integers(60, size=size), rng.normal(size=size)
        total += tally.Tally(keys, weights if weighted else None)
        for key, weight in zip(keys.tolist(), weights, strict=True):
            expected[key] += weight if weighted else 1
    assert list(zip(*total.totals(), strict=True)) == sorted(expected.items())[:most]


@pytest.mark.parametrize("weighted", [False, True])
def test_records_in_blocks(monkeypatch, weighted):
    rng = np.random.default_rng(0)
    steps = rng.choice([1, 2, 2, 2, 5, 126], 400).astype(np.int8)
    records = steps, *rng.integers(9, size=(2, 400)), rng.normal(size=400) if weighted else None
    expected = EdgeTable.from_records(*records, length=128, n=9, directed=False)
    monkeypatch.setattr(edges, "BLOCK_RECORDS", 50)
    assert_same(EdgeTable.from_records(*records, length=128, n=9, directed=False), expected)
