"""`read` guesses the kind, the columns and the bins of the files that people have."""

import io
import json
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skgraphcp import GraphSeries, read, read_edges, read_signals

RNG, ROWS = np.random.default_rng(0), 600
DAYS = pd.date_range("2021-03-01", periods=30)
WHEN = DAYS.repeat(ROWS // 30)
EPOCH = (WHEN - pd.Timestamp(0)) // pd.Timedelta(seconds=1)
U = RNG.integers(25, size=ROWS)
V = (U + RNG.integers(1, 25, ROWS)) % 25
W = RNG.integers(1, 6, ROWS)
A, B = ([f"n{i:02}" for i in end] for end in (U, V))
STEP, COUNTER = np.arange(ROWS) // 20, np.arange(ROWS)
SIGNALS = pd.DataFrame(RNG.normal(size=(30, 3)).round(3), DAYS.rename("date"), ["a", "b", "c"])
LONG = SIGNALS.reset_index().melt("date", var_name="sensor")


def noise(high):
    return RNG.integers(high, size=ROWS)


def quietly(source, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return read(source, **options)


def edges(graphs):
    return graphs.to_frame().to_numpy().tolist()


def expected(time=WHEN, source=A, target=B, weight=1):
    frame = pd.DataFrame({"time": time, "source": source, "target": target, "w": weight})
    return edges(GraphSeries.from_edges(frame, weight="w", directed=True))


NUMBERED = {"source": U, "target": V}
# The columns of a file, and how its log differs from the usual one. Whole-number keys: no header.
LOGS = {
    "snap": ({0: U, 1: V, 2: EPOCH}, NUMBERED),
    "konect": ({0: U, 1: V, 2: W, 3: EPOCH}, NUMBERED | {"weight": W}),
    "konect without weights": ({0: U, 1: V, 2: 1, 3: EPOCH}, NUMBERED),
    "sociopatterns": (
        {0: EPOCH, 1: U, 2: V, 3: np.take(list("AB"), U % 2), 4: np.take(list("AB"), V % 2)},
        NUMBERED,
    ),
    "seconds in no order": (
        {0: U, 1: V, 2: 997 * STEP[::-1].take(U * 24)},
        NUMBERED | {"time": 997 * STEP[::-1].take(U * 24)},
    ),
    "taxis": (
        {"date": WHEN, "VendorID": noise(2), "PULocationID": U, "DOLocationID": V}
        | {f"x{i}": noise(99) / 7 for i in range(9)},
        NUMBERED,
    ),
    "steps first": ({0: STEP, 1: U, 2: V}, NUMBERED | {"time": STEP}),
    "steps last": ({0: U, 1: V, 2: STEP}, NUMBERED | {"time": STEP}),
    "steps and weights": ({0: STEP, 1: U, 2: V, 3: W}, NUMBERED | {"time": STEP, "weight": W}),
    "phone numbers": (
        {0: U + 612345000, 1: V + 612345000, 2: EPOCH},
        {"source": U + 612345000, "target": V + 612345000},
    ),
    "football": (
        {
            "date": WHEN,
            "home_team": A,
            "away_team": B,
            "home_score": noise(5),
            "away_score": noise(5),
            "city": A,
        },
        {},
    ),
    "away first": (
        {"Date": WHEN, "AwayTeam": B, "HomeTeam": A, "Referee": [f"r{i}" for i in noise(9)]},
        {},
    ),
    "flights": (
        {
            "year": 2021,
            "month": 3,
            "day": WHEN.day,
            "dep_delay": noise(90),
            "arr_delay": noise(90),
            "carrier": np.take(list("XYZ"), noise(3)),
            "origin": A,
            "dest": B,
        },
        {},
    ),
    "month by name": ({"Year": 2021, "Month": "March", "Day": WHEN.day, "from": A, "to": B}, {}),
    "bikes": (
        {
            "ride_id": [f"x{i}" for i in COUNTER],
            "started_at": WHEN,
            "ended_at": WHEN + pd.Timedelta("9min"),
            "start_station_name": A,
            "start_station_id": U,
            "end_station_name": B,
            "end_station_id": V,
            "start_lat": U / 7,
            "end_lat": V / 7,
        },
        {},
    ),
    "payments": (
        {
            "step": STEP,
            "type": np.take(["IN", "OUT"], noise(2)),
            "amount": W * 1.5,
            "nameOrig": A,
            "oldbalanceOrg": noise(999) / 3,
            "nameDest": B,
            "isFraud": noise(2),
        },
        {"time": STEP, "weight": W * 1.5},
    ),
    "trade": (
        {"year": 1990 + STEP, "exporter": A, "importer": B, "value": W},
        {"time": 1990 + STEP, "weight": W},
    ),
    "unknown names": (
        {"nr": COUNTER, "tag": WHEN, "wer": A, "thema": np.take(list("pq"), noise(2)), "wem": B},
        {},
    ),
    "unknown names of numbers": (
        {"legislatura": STEP, "autor": U, "coautor": V},
        NUMBERED | {"time": STEP},
    ),
    "a time by its last word": ({"p1": A, "p2": B, "created_utc": EPOCH}, {}),
    "compact dates": ({"a": A, "b": B, "dt": WHEN.strftime("%Y%m%d")}, {}),
    "iso weeks": (
        {"year": 2021, "week": 9 + STEP, "u": A, "v": B},
        {"time": DAYS[0] + pd.to_timedelta(7 * STEP, unit="D")},
    ),
    "a date and an hour": (
        {
            "date": DAYS[0] + pd.to_timedelta(STEP // 24, unit="D"),
            "hour": STEP % 24,
            "u": A,
            "v": B,
        },
        {"time": DAYS[0] + pd.to_timedelta(STEP, unit="h")},
    ),
    "addresses": (
        {
            "ts": EPOCH,
            "id.orig_h": [f"192.0.2.{i}" for i in U],
            "id.orig_p": noise(999),
            "id.resp_h": [f"192.0.2.{i}" for i in V],
            "id.resp_p": noise(999),
        },
        {"source": [f"192.0.2.{i}" for i in U], "target": [f"192.0.2.{i}" for i in V]},
    ),
}


@pytest.mark.parametrize("name", LOGS)
def test_the_columns_of_a_log_are_guessed(write, name):
    columns, truth = LOGS[name]
    frame = pd.DataFrame(columns)
    path = write(
        frame.to_csv(index=False, header=0 not in columns, sep=" " if 0 in columns else ",")
    )
    assert edges(quietly(path, directed=True)) == expected(**truth)
    assert edges(quietly(frame, directed=True)) == expected(**truth)


def test_only_guesses_that_names_do_not_bear_out_are_warnings(write, capsys):
    read(pd.DataFrame(LOGS["football"][0]), verbose=True)
    assert "source='home_team', target='away_team', freq='none'" in capsys.readouterr().out
    with pytest.warns(UserWarning, match="source=1, target=2, time=0, weight=3"):
        read(pd.DataFrame(LOGS["steps and weights"][0]))


def test_a_weight_is_not_guessed_once_the_ends_are_named():
    frame = pd.DataFrame(LOGS["trade"][0])
    for options in ({"weight": False}, {"source": "exporter"}):
        assert edges(read(frame, directed=True, **options)) == expected(1990 + STEP)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({0: noise(30), 1: noise(30), 2: noise(30)}, "kind='signals'"),
        ({"time": STEP, "p": A, "q": B, "r": np.roll(A, 1)}, "Set source= and target="),
        ({"source": A, "target": B, "x": noise(9), "y": noise(9)}, "Set time="),
        ({"date": WHEN, "to": B, "amount": W / 3}, "Set source="),
    ],
)
def test_two_likely_readings_get_a_question(columns, message):
    with pytest.raises(ValueError, match=message):
        read(pd.DataFrame(columns))


def quotes():
    return pd.concat(
        {"Close": SIGNALS, "Volume": SIGNALS * 0 + 9}, axis=1, names=["Price", "Ticker"]
    )


TABLES = {
    "wide": SIGNALS.to_csv(),
    "long": LONG.to_csv(index=False),
    "long by time, with units": LONG.sort_values("date").assign(unit="K").to_csv(index=False),
    "long with flags": LONG.assign(flag=np.resize(["ok", "ok", "ok", "doubt"], 90)).to_csv(),
    "long quotes": LONG.rename(columns={"value": "Close"})
    .assign(Open=0.5, Volume=noise(99)[:90])
    .to_csv(),
    "long without header": LONG.to_csv(index=False, header=False),
    "transposed": SIGNALS.T.to_csv(),
    "transposed with labels": SIGNALS.T.assign(Lat=1.5).iloc[:, np.r_[30, :30]].to_csv(),
    "yfinance": quotes().to_csv(),
    "yfinance by ticker": quotes().swaplevel(axis=1).to_csv(),
    "date in parts": SIGNALS.assign(year=2021, month=3, day=DAYS.day).to_csv(index=False),
    "unnamed compact dates": SIGNALS.set_axis(DAYS.strftime("%Y%m%d")).to_csv(),
    "epochs": SIGNALS.set_axis(EPOCH[::20]).rename_axis("open_time").to_csv(),
    "json columns": SIGNALS.to_json(date_format="iso"),
    "json split": SIGNALS.to_json(orient="split", date_format="iso"),
    "json records": json.dumps(
        {"data": SIGNALS.reset_index().astype({"date": str}).to_dict("records")}
    ),
    "percent": SIGNALS.map("{:.1%}".format).to_csv(),
    "accounts": SIGNALS.map(lambda x: f"${x:.3f}" if x > 0 else f"(${-x:.3f})").to_csv(),
    "euros": SIGNALS.map(lambda x: f"{x:.3f} €".replace(".", ",")).to_csv(sep=";"),
}


@pytest.mark.parametrize("form", TABLES)
def test_each_form_of_signals_gives_the_wide_table(write, form):
    signals = read(write(TABLES[form]))
    assert signals.columns.tolist() == ["a", "b", "c"] and signals.index.tolist() == DAYS.tolist()
    assert_allclose(signals, SIGNALS)


@pytest.mark.parametrize("frame", [SIGNALS, LONG, quotes(), SIGNALS.T], ids=range(4))
def test_frames_of_signals(frame):
    assert_allclose(read(frame, start="2021-03-05"), SIGNALS[4:])


def test_options_for_long_tables():
    both = LONG.rename(columns={"value": "heat"}).assign(damp=lambda rows: 2 * rows["heat"])
    assert read(both)["b damp"].tolist() == (2 * SIGNALS["b"]).tolist()
    assert read(both, value="heat", columns=["c", "a"]).columns.tolist() == ["c", "a"]
    numbered = LONG.assign(sensor=LONG["sensor"].map(ord)).rename(columns={"sensor": "station_id"})
    assert read(numbered).columns.tolist() == [97, 98, 99]
    with pytest.warns(UserWarning, match="averaged: 1, first on row 91"):
        twice = read(pd.concat([LONG, LONG[:1].assign(value=5.0)], ignore_index=True))
    assert twice.iloc[0, 0] == pytest.approx((5 + SIGNALS.iloc[0, 0]) / 2)
    assert (read(quotes(), value="volume") == 9).all(axis=None)


def test_two_columns_may_name_a_signal_and_a_remark_names_none():
    both = pd.concat([LONG.assign(site=site) for site in "XY"], ignore_index=True)
    assert read(both)["c Y"].tolist() == SIGNALS["c"].tolist()
    with pytest.warns(UserWarning, match="left out: 'sky'"):
        assert read(SIGNALS[["a"]].assign(sky=np.resize(["sun", "rain"], 30))).shape == (30, 1)


def test_sensors_that_answer_seconds_apart_are_signals_in_long_form(write):
    rng, minutes = np.random.default_rng(0), pd.date_range("2024-05-01", periods=400, freq="min")
    rows = pd.DataFrame({"time": minutes.repeat(2), "tag": ["flow", "heat"] * 400})
    rows["time"] += pd.to_timedelta(rng.integers(20, size=800), "s")
    rows["value"] = rng.normal(size=800).round(3)
    signals = read(write(rows.sort_values("time").to_csv(index=False)), freq="none")
    assert signals["heat"].dropna().tolist() == rows["value"][1::2].tolist()


def test_counts_at_distinct_times_are_signals():
    counts = pd.DataFrame(RNG.poisson(5, (30, 2)), DAYS.rename("date"), ["north", "south"])
    assert_allclose(read(counts), counts)
    assert read(RNG.poisson(5, (30, 4))).shape == (30, 4)


@pytest.mark.parametrize("reader", [read, read_signals])
@pytest.mark.parametrize("step", [1, 0.72])
def test_a_counter_is_the_time_and_numbers_can_be_names(write, reader, step):
    path = write(SIGNALS.set_axis(pd.Index(step * np.arange(30), name="TR")).to_csv())
    with pytest.warns(UserWarning, match="'TR' rises at even steps"):
        assert_allclose(reader(path), SIGNALS)
    assert reader(path, time=False).shape == (30, 4)
    numbered = reader(write(SIGNALS.set_axis([17, 40, 23], axis=1).to_csv(index=False)))
    assert numbered.shape == (30, 3) and numbered.columns.tolist() == ["17", "40", "23"]


def test_a_bare_table_with_few_rows_is_transposed_and_a_doubtful_one_is_pointed_out():
    with pytest.warns(UserWarning, match="read as transposed: 3 signals at 30 times"):
        assert_allclose(read(SIGNALS.to_numpy().T), SIGNALS)
    values = RNG.normal(size=(20, 90))
    with pytest.warns(UserWarning, match="pass transpose=True"):
        assert read(values).shape == (20, 90)
    assert_allclose(read(values, transpose=True), values.T)


LOG = pd.DataFrame({"time": WHEN.astype(str), "source": A, "target": B})
ZEEK = "#separator \\x09\n#path\tconn\n#fields\ttime\tsource\ttarget\n#types\ttime\taddr\taddr\n"
FORMATS = {
    "json lines": LOG.to_json(orient="records", lines=True),
    "json records": LOG.to_json(orient="records", indent=1),
    "node-link": json.dumps({"nodes": [{"id": 1}] * 999, "links": LOG.to_dict("records")}),
    "nested": "\n".join(
        json.dumps({"time": t, "src": {"ip": a}, "dst": {"ip": b}}) for t, a, b in LOG.to_numpy()
    ),
    "double colons": pd.DataFrame({0: A, 1: B, 2: EPOCH})
    .to_csv(header=False, index=False)
    .replace(",", "::"),
    "zeek": ZEEK + LOG.to_csv(sep="\t", header=False, index=False) + "#close\t2021-04-01\n",
}


@pytest.mark.parametrize("form", FORMATS)
def test_other_formats_of_a_log(write, form):
    assert edges(read(write(FORMATS[form]), directed=True)) == expected()


def test_streams_and_standard_input(monkeypatch):
    text = LOG.to_csv(index=False)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode("utf-16"))))
    for source in ("-", io.StringIO(text), io.BytesIO(text.encode())):
        assert edges(read(source, directed=True)) == expected()


def test_a_polars_log():
    frame = pytest.importorskip("polars").DataFrame({"day": WHEN.to_numpy(), "u": A, "v": B})
    assert edges(read(frame, directed=True)) == expected()


@pytest.mark.parametrize("reader", [read, read_edges])
@pytest.mark.parametrize(
    ("cells", "weights"),
    [
        (["$1,000", "$25", "-$3.50"], [1000, 25, -3.5]),
        (["1.250,50 €", "3 €", "0,5 €"], [1250.5, 3, 0.5]),
        (["12%", "150 %", "0.5%"], [0.12, 1.5, 0.005]),
        (["USD 1'200.5", "(7)", "2-"], [1200.5, -7, -2]),
        (["2.430", "0.870", "1.205"], [2.43, 0.87, 1.205]),
    ],
)
def test_amounts(write, reader, cells, weights):
    path = write("t;u;v;w\n" + "".join(f"{t};a;b;{cell}\n" for t, cell in enumerate(cells)))
    assert_allclose(reader(path, weight="w").to_frame()["weight"], weights)


@pytest.mark.parametrize("reader", [read, read_edges])
def test_grouping_points_and_mixed_currencies(write, reader):
    with pytest.warns(UserWarning, match="grouping thousands"):
        graphs = reader(write("t;u;v;w\n0;a;b;2.430\n1;a;b;870\n2;a;b;1.205\n"), weight="w")
    assert graphs.to_frame()["weight"].tolist() == [2430, 870, 1205]
    with pytest.raises(ValueError, match=r"Line 3.*cannot be compared"):
        reader(write("t;u;v;w\n0;a;b;$2\n1;a;b;€3\n"), weight="w")


@pytest.mark.parametrize(
    ("first", "freq", "form", "year_first"),
    [
        ("2021-03-01", "D", "%y/%m/%d", True),
        ("2019-11-20", "5D", "%y-%m-%d", True),
        ("1998-11-20", "5D", "%y.%m.%d", True),
        ("2019-11-20", "5D", "%d/%m/%y", False),
        ("2001-01-15", "45D", "%m/%d/%y", False),
        ("2001-01-31", "ME", "%d/%m/%y", False),
    ],
)
def test_years_of_two_digits(write, first, freq, form, year_first):
    days = pd.date_range(first, periods=24 if freq == "D" else 150, freq=freq)
    path = write("date,x\n" + "".join(f"{day:{form}},0.5\n" for day in days))
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert read_signals(path).index.tolist() == days.tolist()
    assert ["year first" in str(one.message) for one in caught] == [True] * year_first


def test_rows_with_a_start_and_an_end_last(write):
    rows = ["2021-03-01,2021-03-03,a,b", "2021-03-02,,a,c", "2021-03-04,9999-12-31,b,c"]
    rows += ["2021-03-05,2021-03-05,c,d", "2021-03-04,2021-03-01,a,d"]
    with pytest.warns(UserWarning, match="1 with an end before its start, first on line 6"):
        graphs = read(write("start,end,source,target\n" + "\n".join(rows)), freq="D")
    assert [graph.nnz // 2 for graph in graphs] == [1, 2, 2, 2, 3]


def test_sessions_and_absent_snapshots_are_unobserved():
    seconds = np.r_[np.arange(30_000, 60_000, 20), np.arange(116_400, 146_400, 20)]
    with pytest.warns(UserWarning, match="not recorded.*empty='empty'"):
        graphs = read(pd.DataFrame({"time": seconds, "u": 0, "v": seconds % 7 + 1, "x": "a"}))
    assert graphs.times[1] - graphs.times[0] == 600 and graphs.observed.sum() == 100
    with pytest.warns(UserWarning, match="no rows for 2021-03-10"):
        graphs = read(LOG[DAYS[9] != WHEN])
    assert graphs.times.equals(DAYS) and np.flatnonzero(~graphs.observed).tolist() == [9]


@pytest.mark.parametrize(
    ("source", "options", "error", "message"),
    [
        (LOG, {"frq": "D"}, TypeError, "Did you mean freq="),
        (LOG, {"kind": "graphs"}, ValueError, "kind must be one of"),
        (LOG, {"transform": "diff"}, ValueError, "transform= is for signals"),
        (SIGNALS, {"empty": "missing"}, ValueError, "empty= is for edges"),
        (SIGNALS, {"start": "2030"}, ValueError, "No row lies between"),
        (3, {}, TypeError, "read takes a path"),
        ("absent-*.csv", {}, ValueError, "No file matches"),
    ],
)
def test_bad_arguments(source, options, error, message):
    with pytest.raises(error, match=message):
        read(source, **options)
