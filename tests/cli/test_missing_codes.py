"""Numbers such as -999 that mean "not recorded"."""

import json

import numpy as np
import pandas as pd
import pytest

import skgraphcp as sg

DAYS = pd.date_range("2024-01-01", periods=120, name="date")


def station(code):
    """Two readings, of which one rises on day 80 and the other is lost for a fortnight."""
    X = pd.DataFrame(np.random.default_rng(0).normal(10, 1, (120, 2)), DAYS, ["wind", "air"])
    X.iloc[80:, 0] += 8
    X.iloc[30:44, 1] = code
    return X.round(2)


@pytest.mark.parametrize("reader", [sg.read, sg.read_signals])
@pytest.mark.parametrize("code", [-999, -99.9, 9999, -32768])
def test_a_code_is_kept_with_a_warning_until_it_is_named(tmp_path, reader, code):
    station(code).to_csv(path := tmp_path / "station.csv")
    with pytest.warns(UserWarning, match=f"in 'air'.*missing={code};"):
        np.testing.assert_array_equal(reader(path), station(code))
    np.testing.assert_array_equal(reader(path, missing=False), station(code))
    np.testing.assert_array_equal(
        reader(path, missing=code), pd.read_csv(path, index_col=0, na_values=[code])
    )


def test_codes_go_before_bins_and_repeats_are_averaged():
    long = station(-200).melt(ignore_index=False, var_name="sensor").reset_index()
    read = sg.read(long, missing=[-200, 5000], freq="2D")
    np.testing.assert_allclose(read[["wind", "air"]], station(np.nan).resample("2D").mean())


def test_a_code_in_single_precision_is_matched():
    assert sg.read(station(999.9).astype("float32"), missing=999.9)["air"].isna().sum() == 14


@pytest.mark.parametrize("values", [[100, 99.95, 99, 100], [3, 999, 640, 12], [-999, 400, -700, 0]])
def test_nines_among_like_values_get_no_warning(values):
    X = pd.DataFrame({"a": values * 30, "b": 1.5}, DAYS)
    np.testing.assert_array_equal(sg.read(X), X)


@pytest.mark.parametrize("missing", ["-999", True, [-999, None]])
def test_missing_must_hold_numbers(missing):
    with pytest.raises(ValueError, match="missing must be a number"):
        sg.read(station(-999), missing=missing)


def test_the_command_names_the_flag_that_mends_its_answer(run):
    station(-999).to_csv("station.csv")
    assert "pass --missing -999; if not, --no-missing" in run("detect", "station.csv").err
    status, out, err = run("detect", "station.csv", "--missing", "-999,-9.9", "--format", "json")
    assert [one["time"][:10] for one in json.loads(out)["detections"]] == [str(DAYS[80].date())]
    assert status == 0 and "--missing=-999" in err and "lies far" not in err


def test_a_watch_remembers_the_code(run):
    flags = "station.csv", "--state", "state.skg", "--warm-up", 1000
    station(-999)[:20].to_csv("station.csv")
    assert run("watch", *flags, "--missing", "-999").status == 0
    station(-999)[20:].to_csv("station.csv", mode="a", header=False)
    assert run("watch", *flags).status == 0
    np.testing.assert_array_equal(sg.load("state.skg").recent_, station(np.nan))
    assert run("watch", *flags, "--missing", "-999").status == 0
    assert "conflicts" in run("watch", *flags, "--missing", "-9").err


def test_scattered_zeros_get_a_hint(run):
    X = station(10)
    X.iloc[[5, 31, 32, 70], 1] = 0
    X.to_csv("station.csv")
    said = run("detect", "station.csv").err
    assert "4 zeros lie far below the other values of 'air'" in said and "--missing 0." in said
    assert "zeros" not in run("detect", "station.csv", "--no-missing").err


def test_zeros_that_belong_get_none(capsys):
    rng, day = np.random.default_rng(0), np.arange(len(DAYS))
    columns = {
        "count": rng.poisson(3, 120),
        "rain": rng.normal(1.5, 1, 120).clip(0),
        "balance": rng.integers(-9, 9, 120),
        "shut on Sundays": rng.normal(50, 1, 120) * (day % 7 > 0),
        "strike": rng.normal(50, 1, 120) * (day // 8 != 5),
    }
    sg.read(pd.DataFrame(columns, DAYS), verbose=True)
    assert "zeros" not in capsys.readouterr().out
