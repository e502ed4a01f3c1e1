"""Signals and kills, on real processes.

They are forked from one that has imported and compiled everything, so that a random moment falls
in the work and not in the imports.
"""

import json
import operator
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

import skgraphcp as sg
from skgraphcp._cli import main
from tests.watch.logs import HEADER, text, with_bursts

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="needs a fork that is safe"),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
]
# Seconds, after which a test gives up on a process that hangs.
PATIENCE = 120


def started(*arguments):
    """The id of a process that runs the command, and appends to the files out and err."""
    if child := os.fork():
        return child
    status = 70
    try:
        with open("out", "a") as sys.stdout, open("err", "a") as sys.stderr:
            status = main(["watch", *map(str, arguments)])
    finally:
        os._exit(status)


def ended(child, number=None):
    if number is not None:
        os.kill(child, number)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def wait_for_rows(watch, count, compare=operator.eq):
    deadline = time.monotonic() + PATIENCE
    while not (watch.state.exists() and compare(watch.stream.n_rows_, count)):
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize("method", ["scan", "auto"])
def test_killed_at_random_moments_while_the_log_grows_and_rotates(watch, tmp_path, method):
    rng = np.random.default_rng(0)
    rows = with_bursts(240, set(range(45, 240, 17)))
    rows = sorted(rows + [row for row in with_bursts(240, (), 1) * 2 if row[0] // 60 % 2])
    flags = ["--method", method, "--freq", 1, "--format", "json", "--quiet"]

    # The answer of one undisturbed run, and how long this machine takes over a piece.
    (tmp_path / "whole.csv").write_text(HEADER + text(rows))
    whole = watch.run("watch", "whole.csv", "--state", "whole.skg", *flags).out.splitlines()
    assert len(whole) >= 3
    (tmp_path / "part.csv").write_text(HEADER + text(rows[:1500]))
    before = time.monotonic()
    ended(started("part.csv", "--state", "part.skg", *flags))
    usual = time.monotonic() - before
    (tmp_path / "out").write_text("")

    data, counts, rotations = (HEADER + text(rows)).encode(), [0], 0
    cuts = np.sort(rng.integers(len(data), size=89))
    pieces = np.split(np.frombuffer(data, np.uint8), cuts)
    watch.log.touch()
    for turn in range(30):
        child = started(watch.log, "--state", watch.state, "-f", "--interval", 0.005, *flags)
        for piece in map(bytes, pieces[3 * turn : 3 * turn + 3]):
            if turn % 10 == 9 and counts[-1] and b"\n" in piece:
                line, _, piece = piece.partition(b"\n")
                watch.add(line + b"\n")
                watch.log.rename(f"log.csv-{20240101 + (rotations := rotations + 1)}")
            watch.add(piece)
            time.sleep(rng.uniform(0, usual / 2))
        if turn % 4 == 3:  # Runs that always die before they save would leave a backlog for good.
            wait_for_rows(watch, counts[-1], operator.gt)
        assert ended(child, signal.SIGKILL) == -signal.SIGKILL, (tmp_path / "err").read_text()
        counts.append(watch.stream.n_rows_ if watch.state.exists() else 0)
    assert ended(started(watch.log, "--state", watch.state, *flags)) == 0

    assert counts == sorted(counts) and len(set(counts)) > 5 and rotations
    assert (watch.stream.n_rows_, watch.stream.n_late_) == (len(rows), 0)
    log = pd.DataFrame(rows, columns=["time", "source", "target"])
    recent = watch.stream.recent_
    graphs = sg.GraphSeries.from_edges(log, vertices=recent.vertices)[:-1][-len(recent) :]
    np.testing.assert_array_equal(recent.to_numpy(), graphs.to_numpy())
    printed = [
        json.loads(line) for line in dict.fromkeys((tmp_path / "out").read_text().splitlines())
    ]
    expected = list(map(json.loads, whole))
    assert [(a["id"], a["time"]) for a in printed] == [(a["id"], a["time"]) for a in expected]
    assert [a["pvalue"] for a in printed] == pytest.approx([a["pvalue"] for a in expected])
    assert not (tmp_path / "err").read_text()
    assert not [*tmp_path.glob(".*.tmp"), *tmp_path.glob("*.lock")]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_follower_keeps_others_out_and_stops_cleanly(watch, tmp_path, number):
    rows = with_bursts(12, ())
    watch.add(HEADER + text(rows[:150]))
    child = started(watch.log, "--state", watch.state, "--follow", "--interval", 0.02, "--freq", 1)
    try:
        wait_for_rows(watch, 150)
        assert "Another run" in watch(status=1).err
        watch.add(text(rows[150:]))
        wait_for_rows(watch, 180)
    finally:
        status = ended(child, number)
    assert status == 128 + number
    assert (tmp_path / "err").read_text().splitlines()[-1].startswith("Read 180 new rows.")
    assert "Read 0 new rows" in watch().err


def test_a_busy_run_does_not_make_the_user_wait(watch, monkeypatch):
    def slow(*_, **__):
        os.kill(os.getpid(), signal.SIGTERM)
        for _ in range(10 * PATIENCE):
            time.sleep(0.1)
        raise ValueError("It was not broken off.")

    watch.add(HEADER + text(with_bursts(12, ())))
    with monkeypatch.context() as patch:
        patch.setattr(sg.Stream, "update", slow)
        assert ended(started(watch.log, "--state", watch.state)) == 143
    assert "Read 180 new rows" in watch().err


def test_an_open_pipe_is_read_as_it_comes(watch):
    rows = with_bursts(50, {45})
    command = [sys.executable, "-m", "skgraphcp", "watch", "-", "--state", watch.state, "-q"]
    flags = ["--method", "scan", "--alpha", "0.001", "--freq", "1", "--interval", "0.05"]
    environment = os.environ | {"PYTHONPATH": os.path.dirname(sg.__path__[0])}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*command, *flags], text=True, env=environment, **pipes) as child:
        try:
            child.stdin.write(HEADER + text(rows))
            child.stdin.flush()
            wait_for_rows(watch, len(rows))
            assert child.stdout.readline().startswith("45 ")
        finally:
            child.send_signal(signal.SIGINT)
        assert child.wait(PATIENCE) == 130 and not child.stderr.read()
