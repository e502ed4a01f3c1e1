import numpy as np
import pandas as pd
import pytest

from skgraphcp import read_signals

VALUES = [[1.5, 2000.0], [np.nan, -3.25], [0.1, 4.0]]


@pytest.mark.parametrize(
    "text",
    [
        "Date,a,b\n2021-03-13,1.5,2000\n2021-03-14,,-3.25\n2021-03-15,0.1,4\n",
        "a,b,when\n0.1,4,15 Mar 2021\nNA,-3.25,14 Mar 2021\n1.5,2e3,13 Mar 2021\n",
        "Levels\n\nTag;a;b;\n13.03.2021;1,5;2.000;\n14.03.2021;;-3,25;\n15.03.2021;0,1;4;\n;;;\n",
        "date;a;b\n2021-03-13;1,5;2 000\n2021-03-14;;\u22123,25\n2021-03-15;0,1;4\n",
        ',a,b\n2021-03-13,1.5,"2,000"\n2021-03-14,NaN,-3.25\n2021-03-15,.1,4\n',
        '"a" "b"\n"2021-03-13" 1.5 2000\n"2021-03-14" NA -3.25\n"2021-03-15" 0.1 4\n',
        '"","date","a","b"\n"1",2021-03-13,1.5,2000\n"2",2021-03-14,NA,-3.25\n"3",2021-03-15,0.1,4',
    ],
)
def test_dated_forms(write, text):
    signals = read_signals(write(text))
    np.testing.assert_array_equal(signals, VALUES)
    assert signals.columns.tolist() == ["a", "b"]
    assert signals.index.equals(pd.date_range("2021-03-13", periods=3))


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("  1.5e+000  2000\r\n  nan  -3.25\r\n  0.1  4\r\n", [0, 1]),
        ("# a b\n1.5 2000\nnan -3.25\n0.1 4\n", ["a", "b"]),
        (",0,1\n0,1.5,2000\n1,,-3.25\n2,0.1,4\n", ["0", "1"]),
        ("0,1\n1.5,2000.0\n,-3.25\n0.1,4.0\n", ["0", "1"]),
        ("Unnamed: 0,F,T\n0,1.5,2000\n1,,-3.25\n2,0.1,4\n", ["F", "T"]),
        ("t,101,102\n0,1.5,2000\n1,,-3.25\n2,0.1,4\n", None),
    ],
)
def test_undated_forms(write, text, names):
    signals = read_signals(write(text), header=None if names else True)
    np.testing.assert_array_equal(signals, VALUES)
    assert signals.columns.tolist() == (names or ["101", "102"])
    assert signals.index.tolist() == [0, 1, 2]


@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_floats_come_back_exactly(tmp_path, kind):
    index = pd.date_range("2021-03-27", periods=50, freq="h", tz="Europe/Paris")
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 3)), index, list("abc"))
    if kind == "parquet":
        pytest.importorskip("pyarrow")
    getattr(frame, f"to_{kind}")(tmp_path / "signals")
    signals = read_signals(tmp_path / "signals", tz="Europe/Paris")
    np.testing.assert_array_equal(signals, frame)
    assert signals.index.tolist() == index.tolist()


def test_a_row_of_missing_values_is_kept(write):
    assert read_signals(write("a,b\n1,2\nNA,NA\n3,4\n")).isna().sum(axis=1).tolist() == [0, 2, 0]
    assert read_signals(write("nan nan\n1 2\n3 4\n")).isna().sum(axis=1).tolist() == [2, 0, 0]
    assert len(read_signals(write("a,b\n1,2\n3,4\n,\n"))) == 2


def test_choosing_columns(write):
    path = write("scan,a,b,note\n2,1,2,ok\n1,3,4,moved\n")
    with pytest.warns(UserWarning, match="left out: 'note'"):
        assert read_signals(path, time="scan").to_numpy().tolist() == [[3, 4], [1, 2]]
    assert read_signals(path, columns=["B", 0]).to_dict("list") == {"b": [2, 4], "scan": [2, 1]}
    assert read_signals(write("time,a\n2,1\n1,3\n"), time=False).shape == (2, 2)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("time,a\n1,2\n1,3\n", "Line 3 repeats the time 1"),
        ("a,b\n2,1\n,\n3,1\n", "Line 3 has no values"),
        ("time,a\n44258.34375,2\n44259.3854166667,3\n", "time_unit='excel'"),
        ("date,a\n44258,2\n44259,3\n", "time_unit='excel'"),
    ],
)
def test_warnings(write, text, advice):
    with pytest.warns(UserWarning, match=advice):
        assert read_signals(write(text))["a"].tolist() == [2, 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n3,#DIV/0!\n5,6\n7,8\n", "Line 3, column 'b'"),
        ("a b c\n1 2 3\n4 5\n6 7 8\n", "Line 3 has 2 fields"),
        ("a;b\n1,5;2\n2,5;3.5\n", "Line 3.*decimal="),
        ("a,a\n1,2\n", "Several columns"),
        ("from,to,x\n2021-01-01,2021-01-02,1\n", "Set time="),
        ("a,b\n1,2,3\n4,5,6\n", "2 names, but line 2 has 3"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", "Line 1 does not match"),
        ("x\n1,5\n2,5\n", "sep="),
        ("t,u,v\n1,a,b\n", "columns="),
    ],
)
def test_refusals(write, text, message):
    with pytest.raises(ValueError, match=message):
        read_signals(write(text))


def test_public_signals(shared):
    prices = read_signals(shared / "data/dow_prices.csv")
    expected = pd.read_csv(shared / "data/dow_prices.csv", index_col=0, parse_dates=True)
    pd.testing.assert_frame_equal(prices, expected, check_index_type=False)
    scans = shared / "data/anxiety_fmri.txt"
    np.testing.assert_array_equal(read_signals(scans), np.loadtxt(scans))
