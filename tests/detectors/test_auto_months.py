"""Days that stand out each month are a cycle. The days come from pandas' own calendar."""

import numpy as np
import pandas as pd
import pytest

import skgraphcp as sg
from examples.benchmarks import null_zoo
from tests.helpers import assert_rate

DAYS = pd.date_range("2023-01-10", periods=190)
ENDS = np.flatnonzero(DAYS.is_month_end)


def every(frequency):
    return pd.date_range(DAYS[0], DAYS[-1], freq=frequency)


RULES = {
    "the last day": every("ME"),
    "the first working day": every("BMS"),
    "the last working day": every("BME"),
    "the second Tuesday": every("WOM-2TUE"),
    "the working day on or before day 25": map(pd.offsets.BDay().rollback, DAYS[DAYS.day == 25]),
    "the last three days": DAYS[DAYS.days_in_month - DAYS.day < 3],
}
RULES = {name: DAYS.isin(list(days)) for name, days in RULES.items()}


def volume(rng, busy):
    week = np.where(DAYS.day_of_week < 5, 1, 0.5)
    return week * (1 + 2 * busy) * np.exp(0.05 * null_zoo.memory(rng, len(DAYS), 0.6))


def payments(rng, volume):
    graphs = null_zoo.sample(rng, null_zoo.communities(rng, 6), len(DAYS), volume)
    return sg.GraphSeries(graphs.to_numpy(), times=DAYS)


def sales(rng, volume):
    return pd.DataFrame(rng.poisson(np.outer(volume, [300, 500, 900])), DAYS)


def find(X, **settings):
    return sg.detect(sg.AutoDetector(alpha=0.01, **settings), X)


@pytest.mark.parametrize("rule", RULES)
def test_a_monthly_day_is_named_and_not_reported(rule):
    rng = np.random.default_rng(0)
    found = find(sales(rng, volume(rng, RULES[rule])))
    assert (len(found), found.period, found.monthly) == (0, 7, [f"{rule} of each month"])


@pytest.mark.parametrize("make", [payments, sales])
def test_an_outage_at_a_month_end_and_a_spike_on_another_day_are_found(make):
    rng = np.random.default_rng(0)
    usual = volume(rng, RULES["the last day"])
    usual[[ENDS[2], 120]] *= 0.02, 3
    found = find(make(rng, usual))
    assert found.indices.tolist() == [ENDS[2], 120]
    assert found.monthly == ["the last day of each month"]


def test_a_given_period_is_the_only_cycle():
    rng = np.random.default_rng(0)
    found = find(payments(rng, volume(rng, RULES["the last day"])), period=7)
    assert (found.indices.tolist(), found.monthly) == (ENDS.tolist(), None)


def test_two_spikes_on_one_date_make_no_rule():
    rng = np.random.default_rng(0)
    found = find(payments(rng, volume(rng, np.isin(np.arange(len(DAYS)), ENDS[:2]))))
    assert (found.indices.tolist(), found.monthly) == (ENDS[:2].tolist(), None)


def test_every_second_week_is_a_period_and_no_monthly_day():
    rng = np.random.default_rng(0)
    found = find(sales(rng, volume(rng, DAYS.isin(every("2W-FRI")))))
    assert (len(found), found.period, found.monthly) == (0, 14, None)


@pytest.mark.parametrize(
    "dated",
    [
        lambda X: X.tz_localize("Pacific/Auckland"),
        lambda X: X.tz_localize("Europe/London").tz_convert("UTC"),
        lambda X: X.to_period("D"),
        lambda X: X[X.index.day_of_week < 5],
        lambda X: X.mask(pd.Series(X.index.month == 3, X.index), axis=0),
    ],
    ids=["a time zone", "summer time in UTC", "periods", "no weekends", "a lost month"],
)
def test_any_daily_index_will_do(dated):
    rng = np.random.default_rng(0)
    found = find(dated(sales(rng, volume(rng, RULES["the last working day"]))))
    assert (len(found), found.monthly) == (0, ["the last working day of each month"])


def test_the_days_are_saved_and_reported(tmp_path):
    rng = np.random.default_rng(0)
    X = sales(rng, volume(rng, RULES["the last day"]))
    sg.save(find(X), tmp_path / "found.sgcp")
    sg.write_report(sg.load(tmp_path / "found.sgcp"), X, tmp_path / "r.html")
    told = "A cycle of 7 steps and what is usual on the last day of each month were ignored."
    assert told in (tmp_path / "r.html").read_text()


@pytest.mark.slow
def test_alpha_holds_if_month_ends_differ_in_size():
    def fired(seed):
        rng = np.random.default_rng(seed)
        busy = RULES["the last day"] * rng.lognormal(0, 0.25, len(DAYS))
        return len(
            sg.detect(sg.AutoDetector(), (payments, sales)[seed % 2](rng, volume(rng, busy)))
        )

    assert_rate([fired(seed) > 0 for seed in range(60)], high=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["heavy tails", "random walks", "steady growth"])
def test_plain_series_seldom_get_a_monthly_day(name):
    def named(seed):
        X = (null_zoo.SIGNALS | null_zoo.GRAPHS)[name](np.random.default_rng(seed), len(DAYS))
        if isinstance(X, sg.GraphSeries):
            return find(sg.GraphSeries(X.to_numpy(), times=DAYS), views="volume").monthly
        return find(pd.DataFrame(X, DAYS), views="level").monthly

    assert_rate([named(seed) is not None for seed in range(60)], high=0.02)


def test_dates_reveal_the_week_of_a_short_series_with_a_change():
    def weeks(index):
        level = np.where(DAYS.day_of_week < 5, 200, 60)[:28] * np.repeat([1, 0.3], 14)
        noises = np.random.default_rng(0).lognormal(0, 0.1, (30, 28))
        return sum(find(pd.DataFrame(level * noise, index)).period == 7 for noise in noises)

    assert weeks(DAYS[:28]) > weeks(range(28)) + 5


def test_a_signal_that_is_recorded_once_a_month_makes_no_rule():
    X = pd.DataFrame(np.random.default_rng(0).standard_normal((len(DAYS), 2)), DAYS)
    X[1] = X[1].where(DAYS.is_month_end)
    with pytest.warns(UserWarning, match="fewer than 8 readings"):
        assert find(X).monthly is None


@pytest.mark.parametrize("graphs", [False, True])
@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_absent_days_give_the_answer_of_blank_ones(graphs, zone):
    rng, days = np.random.default_rng(0), pd.date_range("2023-01-02", periods=140, tz=zone)
    volume = np.where(days.day_of_week > 4, 0.4, 1) * np.where(np.arange(140) < 80, 1, 0.5)
    X = np.triu(rng.poisson(20 * volume[:, None, None], (140, 6, 6)), 1)
    kept = ~np.isin(np.arange(140), [9, 40, 41, 66, 100])
    if graphs:
        some = sg.GraphSeries(X[kept], times=days[kept])
        blank = sg.GraphSeries([x if k else None for x, k in zip(X, kept, strict=True)], times=days)
    else:
        some = pd.DataFrame(X[kept, 0, 1:], days[kept])
        blank = some.reindex(days)
    found, expected = (sg.detect(sg.AutoDetector(alpha=0.01), one) for one in (some, blank))
    assert (found.period, found.indices.tolist(), found.stops.tolist()) == (7, [76], [135])
    assert found.statistic.tolist() == expected.statistic[kept].tolist()
    (why,), (other,) = sg.explain(found, some), sg.explain(expected, blank)
    assert (why.summary, why.index, why.interval) == (other.summary, 76, (76, 76))
    assert found.timeline[why.before].equals(days[other.before])
