from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from skgraphcp._cli import main
from skgraphcp.datasets import make_correlation_changes


class Result(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run the command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        try:
            status = main(list(map(str, arguments)))
        except SystemExit as stop:
            status = stop.code
        return Result(status, *capsys.readouterr())

    return call


@pytest.fixture(scope="session")
def write_log():
    """Forty days of mail. From 25 March on, the first name writes to everyone daily."""

    def write(path, names=tuple("abcdefghijkl"), daily=8):
        rng, rows = np.random.default_rng(0), []
        for day in pd.date_range("2021-03-01", periods=40):
            pairs = [1 + rng.choice(len(names) - 1, 2, replace=False) for _ in range(daily)]
            pairs += [(0, j) for j in range(1, len(names)) if day >= pd.Timestamp("2021-03-25")]
            for i, j in pairs:
                time = day + pd.Timedelta(minutes=int(rng.integers(1440)))
                rows.append((time, names[i], names[j], rng.choice(["work", "play"])))
        pd.DataFrame(rows, columns=["date", "from", "to", "topic"]).to_csv(path, index=False)
        return Path(path)

    return write


@pytest.fixture
def log(write_log, tmp_path):
    return write_log(tmp_path / "mail.csv")


@pytest.fixture
def signals():
    """Six daily signals that become correlated on 11 April."""
    table, _ = make_correlation_changes(200, n_signals=6, correlation=(0, 0.8), random_state=0)
    table.columns = list("abcdef")
    return table.set_axis(pd.date_range("2021-01-01", periods=200, name="date"))
