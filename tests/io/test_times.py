import pandas as pd
import pytest

from skgraphcp import read, read_edges, read_signals


@pytest.fixture
def log(write):
    return lambda *times: write("time;u;v\n" + "".join(f"{time};a;b\n" for time in times))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("15/03/2021 14:05", "2021-03-15 14:05"),
        ("3/15/21 2:05 PM", "2021-03-15 14:05"),
        ("15.03.2021 14:05:01,5", "2021-03-15 14:05:01.5"),
        ("2021/3/5", "2021-03-05"),
        ("2021-03", "2021-03-01"),
        ("2021Q3", "2021-07-01"),
        ("Q4 2021", "2021-10-01"),
        ("2020-W53", "2020-12-28"),
        ("2021-W09-3", "2021-03-03"),
        ("2021M03", "2021-03-01"),
        ("15-MAR-21", "2021-03-15"),
        ("March 3rd, 1921", "1921-03-03"),
        ("2021年3月5日", "2021-03-05"),
        ("20210315T140500Z", "2021-03-15 14:05Z"),
        ("2021-03-15T14:05:00.25+05:30", "2021-03-15 08:35:00.25Z"),
        ("2021-03-15 14:05:00 UTC", "2021-03-15 14:05Z"),
        ("Mon, 14 May 2001 16:39:00 -0700 (PDT)", "2001-05-14 23:39Z"),
        ("Mon May 14 16:39:00 EDT 2001", "2001-05-14 20:39Z"),
        ("14/May/2001:16:39:00 +0200", "2001-05-14 14:39Z"),
    ],
)
def test_spellings(log, text, expected):
    assert read_edges(log(text)).times.tolist() == [pd.Timestamp(expected)]


def test_mixed_spellings_keep_their_rows(write):
    path = write("time,x\n2021-03-02,0\n1 Mar 2021,1\n2021-03-04 10:00,2\n2021-03-03,3\n")
    assert read_signals(path)["x"].rename(lambda time: time.day).to_dict() == {
        2: 0,
        1: 1,
        4: 2,
        3: 3,
    }


def test_day_or_month_first(log):
    path = log("01/02/2021", "03/02/2021")
    with pytest.raises(ValueError, match=r"Line 2.*dayfirst="):
        read_edges(path)
    assert read_edges(path, dayfirst=True).times.month.tolist() == [2, 2]
    assert read_edges(path, dayfirst=False).times.month.tolist() == [1, 3]
    assert read_edges(log(*["01/02/2021"] * 500, "13/02/2021")).times.month.tolist() == [2, 2]
    with pytest.raises(ValueError, match=r"Line 3.*'02/13/2021'"):
        read_edges(log("13/02/2021", "02/13/2021"))
    with pytest.raises(ValueError, match="time_format="):
        read_edges(log("21-03-15"))
    assert read_edges(log("21-03-15"), time_format="%y-%m-%d").times[0].day == 15


def test_zones(log):
    path = log("2021-03-27T23:30:00+01:00", "2021-03-29T00:30:00+02:00")
    assert read_edges(path, freq="D").times.day.tolist() == [27, 28]
    assert read_edges(path, freq="D", tz="Europe/Paris").times.day.tolist() == [27, 28, 29]
    local = read_edges(log("2021-06-01 12:00"), tz="Europe/Paris")
    assert local.times[0] == pd.Timestamp("2021-06-01 10:00Z")
    with pytest.raises(ValueError, match=r"Line 2.*clocks change"):
        read_edges(log("2021-10-31 02:30"), tz="Europe/Paris")
    with pytest.raises(ValueError, match="not a time zone"):
        read_edges(path, tz="Paris")


@pytest.mark.parametrize(
    "number", [1615816800, 1615816800.5, 1615816800123, 1615816800123456789, 20210315]
)
def test_plain_numbers_become_dates_on_request(log, number):
    assert read_edges(log(number)).times.tolist() == [number]
    assert read_edges(log(number), freq="D").times.tolist() == [pd.Timestamp("2021-03-15")]
    assert read(log(number)).times.day.tolist() == [15]


@pytest.mark.parametrize(
    ("number", "advice"),
    [(31220, ""), (2021, "'%Y'"), (202103, "'%Y%m'"), (2021031514, "'%Y%m%d%H'")],
)
def test_doubtful_numbers_are_refused(log, number, advice):
    with pytest.raises(ValueError, match=f"time_unit=.*{advice}"):
        read_edges(log(number), freq="D")
    assert read(log(number)).times.tolist() == [number]


def test_compact_dates_binned_as_numbers_warn(log):
    with pytest.warns(UserWarning, match="time_format='%Y%m%d'"):
        read_edges(log(20210130, 20210131, 20210201), freq=20)


def test_time_unit(log):
    graphs = read_edges(log(-86_400, -1, 0), time_unit="s", freq=86_400, start=-86_400)
    assert graphs.times.strftime("%F").tolist() == ["1969-12-31", "1970-01-01"]
    serial = read_edges(log("44259,3854166667"), time_unit="excel")
    assert serial.times[0] == pd.Timestamp("2021-03-04 09:15")
    with pytest.raises(ValueError, match=r"Line 3.*time_unit="):
        read_edges(log(1615816800, 1615816800123), time_unit="s")


def test_times_of_day_are_durations(log):
    graphs = read_edges(log("8:05", "12:30:10", "1:00 pm"))
    assert graphs.times.total_seconds().tolist() == [29_100, 45_010, 46_800]


@pytest.mark.parametrize("form", ["%y-%m-%d", "%y-%m-%d %H:%M"])
def test_a_separate_time_of_day_is_kept_whether_or_not_the_format_covers_it(write, form):
    path = write("date,time,u,v\n21-03-15,09:30,1,2\n21-03-15,14:05,2,3\n")
    expected = list(pd.DatetimeIndex(["2021-03-15 09:30", "2021-03-15 14:05"], tz="Asia/Tokyo"))
    assert list(read_edges(path, time_format=form, tz="Asia/Tokyo").times) == expected
    assert list(read_signals(path, time_format=form, tz="Asia/Tokyo").index) == expected
