"""Rows that are sums of other rows get a warning, if both name and numbers show it."""

import numpy as np
import pandas as pd
import pytest

import skgraphcp as sg


def deaths(name, excess):
    keys = [pd.date_range("2020", periods=40), ["female", "male"], ["young", "mid", "old"]]
    table = pd.MultiIndex.from_product(keys, names=["date", "sex", "age"]).to_frame(index=False)
    table["count"] = np.random.default_rng(0).poisson(30, len(table))
    sums = table.groupby(["date", "sex"], as_index=False)["count"].sum()
    return pd.concat([table, sums.assign(age=name, count=sums["count"] + excess)])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"signal": ["sex", "age"]},
        {"source": "sex", "target": "age", "weight": "count", "bipartite": False, "directed": True},
    ],
)
@pytest.mark.parametrize(
    ("name", "excess", "warned"),
    [("Total", 0, True), ("All ages", 1, True), ("All Saints", -50, False), ("other", 0, False)],
)
def test_margins(name, excess, warned, options, recwarn):
    sg.read(deaths(name, excess), **options)
    assert any(f"rows for {name!r} are sums" in str(one.message) for one in recwarn) == warned
