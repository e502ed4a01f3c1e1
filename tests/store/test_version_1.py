"""Files of format version 1 open for good. Never write these files again: add new ones."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd

import skgraphcp as sg
from tests.cli.conftest import run  # noqa: F401

FIXTURES = Path(__file__).parent / "version_1"


def mail(start, stop):
    """Daily rows among 12 people, with no random numbers, whose sequence could change.

    On day 45 the first writes to everyone, and from day 70 on there are three times as many rows.
    """
    rows = []
    for day in range(start, stop):
        mixed = [(day * 40 + i) ** 3 % 1009 for i in range(30 if day >= 70 else 10)]
        pairs = [(one % 12, (one % 12 + 1 + one // 12 % 11) % 12) for one in mixed]
        pairs += [(0, other) for other in range(1, 12) if day == 45]
        midnight = pd.Timestamp("2024-03-01") + pd.Timedelta(days=day)
        rows += [
            (midnight + pd.Timedelta(hours=12, minutes=i), f"p{a}", f"p{b}")
            for i, (a, b) in enumerate(pairs)
        ]
    return pd.DataFrame(rows, columns=["time", "source", "target"])


def test_the_series():
    graphs = sg.load(FIXTURES / "series.skg")
    assert list(graphs.vertices) == ["007", 7, ("a", 1.5), "Zoë"]
    assert list(graphs.times) == list(pd.date_range("2024-03-30", periods=3, tz="Europe/Paris"))
    assert str(graphs.times.tz) == "Europe/Paris" and graphs.times.name == "day"
    assert graphs.observed.tolist() == [True, False, True]
    assert graphs.directed and graphs.overlap == 1 and graphs.categories == ("play", "work")
    assert graphs.to_frame().iloc[:, 1:].to_numpy().tolist() == [
        [7, ("a", 1.5), -2.0, "play"],
        ["007", 7, 0.1, "work"],
        ["Zoë", "007", 1.0, "play"],
        ["007", "Zoë", 3.0, "work"],
    ]


def test_the_detection():
    found = sg.load(FIXTURES / "detection.skg")
    assert found.method == "ControlChartDetector" and list(found.times) == [2020]
    assert (found.indices.tolist(), found.stops.tolist()) == ([20], [21])
    assert found.chart["value"].tolist() == [1, 2, 3, 2] * 5 + [30, 2]
    assert found.pvalues[0] < 0.01 and found.strengths[0] > found.threshold[20]


def test_the_stream_goes_on():
    stream = sg.load(FIXTURES / "stream.skg")
    assert (stream.n_times_, stream.n_rows_, stream.n_waiting_) == (39, 400, 10)
    found = stream.update(mail(40, 50))
    graphs = sg.GraphSeries.from_edges(mail(0, 49), freq="1D")
    batch = sg.detect(sg.ScanStatisticDetector(), graphs)
    assert found.offset == 39 and np.isfinite(found.statistic).all()
    np.testing.assert_allclose(found.statistic, batch.statistic[39:])


def test_the_watch_goes_on(run):  # noqa: F811
    shutil.copy(FIXTURES / "watch.skg", "state.skg")
    mail(0, 80).to_csv("mail.csv", index=False, lineterminator="\n", date_format="%d/%m/%Y %H:%M")
    result = run("watch", "mail.csv", "--state", "state.skg", "--format", "json")
    assert result.status == 0 and "Read 400 new rows. 79 bins" in result.err
    assert "2024-05-10T00:00:00" in [json.loads(line)["time"] for line in result.out.splitlines()]
