"""Readings that may not be what the log's owner meant come with a warning."""

import numpy as np
import pandas as pd
import pytest

import skgraphcp as sg
from skgraphcp._cli import main


def mail(zone=None, days=60):
    """Forty rows a day, in office hours."""
    rng = np.random.default_rng(0)
    times = pd.date_range("2024-03-01", periods=days).repeat(40)
    times += pd.to_timedelta(rng.integers(7 * 3600, 19 * 3600, len(times)), unit="s")
    ends = {"source": rng.choice(list("abcd"), len(times)), "target": "z"}
    return pd.DataFrame({"time": times.sort_values().tz_localize(zone), **ends})


def doubts(log, tmp_path, recwarn, **options):
    log.to_csv(tmp_path / "log.csv", index=False)
    recwarn.clear()
    sg.read(tmp_path / "log.csv", **options)
    return " ".join(str(one.message) for one in recwarn)


@pytest.mark.parametrize("counted", [False, True])
def test_days_that_are_cut_in_office_hours(counted, tmp_path, recwarn):
    far, near = mail("Australia/Sydney"), mail("Europe/Paris")
    for log in (far, near) if counted else ():
        log["time"] = (log["time"] - pd.Timestamp(0, tz="UTC")) // pd.Timedelta("1s")
    assert "midnight in UTC" in doubts(far, tmp_path, recwarn)
    assert "midnight" not in doubts(far, tmp_path, recwarn, tz="Australia/Sydney")
    assert "midnight" not in doubts(near, tmp_path, recwarn)


def test_absent_days_are_named_but_for_the_weekends(tmp_path, recwarn):
    log = mail()
    log = log[log["time"].dt.day_of_week < 5].assign(time=log["time"].dt.strftime("%Y-%m-%d"))
    assert "no rows" not in doubts(log, tmp_path, recwarn)
    log = log[log["time"] != "2024-03-20"]
    assert "no rows for 2024-03-20, which" in doubts(log, tmp_path, recwarn)
    assert "no rows for" not in doubts(log, tmp_path, recwarn, empty="missing")


@pytest.mark.parametrize(("lasts", "doubted"), [("20min", True), ("20D", False)])
def test_blank_ends_among_brief_rows(lasts, doubted, tmp_path, recwarn):
    log = mail().rename(columns={"time": "start"})
    log["end"] = (log["start"] + pd.Timedelta(lasts)).mask(log.index.isin(range(500, 530)))
    assert ("30 of 2,400 rows have no end" in doubts(log, tmp_path, recwarn)) == doubted


def test_the_command_names_columns_that_might_be_weights_or_categories(tmp_path, capsys):
    log = mail()
    log = log.assign(rating=log.index % 5 + 1, channel=np.where(log.index % 3, "web", "shop"))
    log.to_csv(tmp_path / "log.csv", index=False)
    main(["detect", str(tmp_path / "log.csv")])
    said = capsys.readouterr().err
    assert "--weight rating" in said and "--category channel" in said
