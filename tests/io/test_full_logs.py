"""A log with every pair at every time is weighted by its numbers."""

import numpy as np
import pandas as pd
import pytest

import skgraphcp as sg
from tests.io.odd_logs import assert_same_outcome, in_pieces, outcome

KEYS = ["week", "region", "age"]


def panel(step="7D", count=60):
    rng, weeks = np.random.default_rng(0), pd.date_range("2020-01-06", periods=count, freq=step)
    index = pd.MultiIndex.from_product([weeks, list("nsew"), ["young", "mid", "old"]], names=KEYS)
    table = index.to_frame(index=False)
    table["yr_of_week"] = table.week.dt.year
    table["km2"] = table.region.map({"n": 10.5, "s": 7.5, "e": 3.5, "w": 1.5})
    deaths = rng.poisson(30, len(table)) + 0.5
    return table.assign(deaths=deaths, rate=deaths / 1000)


def read(table, recwarn, **options):
    graphs = sg.read(table, **options)
    return graphs, " ".join(str(one.message) for one in recwarn)


@pytest.mark.parametrize("share", [1, 0.98])
@pytest.mark.parametrize(("step", "count"), [("7D", 60), ("1D", 2200)])
def test_the_first_column_that_varies_is_the_weight(step, count, share, recwarn):
    table = panel(step, count).drop(columns="km2")
    table = table.sample(frac=share if count < 100 else 1, random_state=0)
    graphs, said = read(table, recwarn)
    assert "'deaths' is taken as the weight; set weight= to 'rate' instead" in said
    assert graphs.to_frame().weight.sum() == table.deaths.sum()


def test_named_ends_get_only_the_way_out(recwarn):
    graphs, said = read(panel(), recwarn, source="region", target="age")
    assert "Set weight= to one of 'deaths', 'rate'." in said and graphs.to_numpy().max() == 1


def test_counting_may_be_asked_for(recwarn):
    graphs, said = read(panel().drop(columns="km2"), recwarn, weight=False)
    assert "same pairs" not in said and graphs.to_numpy().max() == 1


def test_blank_cells_are_no_reason_to_refuse(recwarn):
    table = panel()[[*KEYS, "deaths"]].rename(columns={"deaths": "count"})
    table.loc[table.age == "mid", "count"] = np.nan
    graphs, said = read(table, recwarn)
    assert "240 with no weight" in said and graphs.to_frame().weight.sum() == table["count"].sum()


@pytest.mark.parametrize("pairs", [1, 12])
def test_events_are_still_counted(pairs, recwarn):
    table = panel()[[*KEYS, "rate"]].set_axis(["time", "source", "target", "rate"], axis=1)
    table = table[table.index % 12 < pairs].sample(frac=20, replace=True, random_state=0)
    graphs, said = read(table, recwarn)
    assert "same pairs" not in said and graphs.to_frame().weight.sum() == len(table)


def test_pieces_give_the_same(write):
    path = write(panel().drop(columns="km2").to_csv(index=False) + "2020-01-06,n,old,1,2,3,4\n")
    expected = outcome(path, {})
    assert "taken as the weight" in str(expected[1]) and "1 row is left out" in str(expected[1])
    with in_pieces(5000):
        assert_same_outcome(outcome(path, {}), expected)


@pytest.mark.parametrize("name", ["src_port", "status", "pid", "serial", "received", "retries"])
def test_numbers_that_are_no_amounts(name, recwarn):
    table = panel()[KEYS].set_axis(["time", "source", "target"], axis=1)
    draws = np.random.default_rng(0).integers(1, 500, len(table))
    columns = {"serial": draws.cumsum(), "received": 1_600_000_000 + draws}
    columns["retries"] = np.where(draws < 20, draws, np.nan)
    graphs, said = read(table.assign(**{name: columns.get(name, draws)}), recwarn)
    assert "same pairs" not in said and graphs.to_frame().weight.sum() == len(table)
