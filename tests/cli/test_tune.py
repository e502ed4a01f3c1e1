"""``skgraphcp tune``."""

import json
import re
import shlex

import pytest
from sklearn.pipeline import make_pipeline

import skgraphcp as sg

QUICK = ("--method", "fusion", "--series", 4, "--events", "volume", "--set", "invariant=size")


def test_the_printed_command_and_code_agree(run, write_log, tmp_path):
    log = write_log(tmp_path / "my mail.csv", names=[f"v{i}" for i in range(30)], daily=60)
    status, out, _ = run("tune", log, *QUICK, "--freq", "1D", "--alpha", 0.02)
    command, code = (out.splitlines()[line].strip() for line in (1, 3))
    tuned = eval(code, vars(sg) | {"make_pipeline": make_pipeline})
    # The default looks only for rises, and a fall was planted.
    assert status == 0 and (tuned.alternative, tuned.alpha) == ("two-sided", 0.02)
    starting, chosen = map(float, re.findall(r"event F1 (\d\.\d\d)", out))
    assert chosen > starting
    assert re.search(r"volume +-0\.\d+ +\d+% of the edges vanish", out)

    result = run(*shlex.split(command)[1:], "--format", "json")
    times = [one["time"] for one in json.loads(result.out)["detections"]]
    assert times == [time.isoformat() for time in sg.detect(tuned, sg.read(log, freq="1D")).times]
    assert '"alternative": "two-sided"' in result.out


@pytest.mark.slow
def test_the_default_method_on_signals_with_two_jobs(run, signals):
    signals.to_csv("signals.csv")
    flags = ("tune", "signals.csv", "--series", 4, "--no-sensitivity")
    serial, parallel = run(*flags), run(*flags, "--jobs", 2)
    assert serial.status == 0 and serial.out == parallel.out
    assert "AutoDetector(" in serial.out and "weakest" not in serial.out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--events", "level"), "For graphs, a kind must be one of 'volume'"),
        (("--series", 2), "--series must be at least 4"),
        (("--set", "nothing=1"), "no parameter of this method"),
    ],
)
def test_errors_name_their_cause(run, log, flags, message):
    status, out, err = run("tune", log, *flags)
    assert (status, out) == (1, "") and message in err


def test_settings_that_need_a_longer_series_are_not_tried(run):
    week = (1, 1, 1, 1, 1, 0.2, 0.2)
    X, _ = sg.datasets.make_chatter(35, n_vertices=30, changes=(), cycle=week, random_state=0)
    X.to_frame().to_csv("short.csv", index=False)
    flags = ("--method", "scan", "--series", 4, "--alpha", 0.01, "--no-sensitivity")
    status, out, err = run("tune", "short.csv", *flags)
    assert status == 0 and "Trying 5 settings" in err and "period" not in out
