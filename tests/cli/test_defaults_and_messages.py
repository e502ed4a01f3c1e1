import json

import numpy as np
import pandas as pd
import pytest

import skgraphcp as sg
from skgraphcp._cli.arguments import build_parser
from skgraphcp._cli.console import in_flags
from skgraphcp._io.widths import choose_freq


def spread(span, rows=5000):
    start = pd.Timestamp("2021-01-01")
    return pd.Series(pd.date_range(start, start + pd.Timedelta(span), periods=rows))


@pytest.mark.parametrize(
    ("times", "freq"),
    [
        (spread("8h"), "2min"),
        (spread("90D"), "1D"),
        (spread("1000D"), "7D"),
        (spread("5000D"), "MS"),
        (spread("200D", rows=100), "7D"),
        (pd.concat([spread("90D"), pd.Series([pd.Timestamp(0)] * 9)]), "1D"),
        (spread("20D", rows=21).repeat(2), "1D"),
        (spread("99D", rows=100).repeat(9), None),
        (pd.Series([3, 3]), None),
        (pd.Series(np.arange(5000) * 20), 600),
        (pd.Series(np.arange(5000) * 7), 140),
        (pd.Series(np.arange(1400).repeat(np.resize([9, 9, 9, 9, 9, 2, 2], 1400))), 7),
        (spread("40D", rows=80), "1D"),
        (spread("365D", rows=20_000), "1D"),
        (pd.Series(np.random.default_rng(0).random(5000)), 0.005),
    ],
)
def test_the_default_bin_width(times, freq):
    assert choose_freq(times) == freq


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("Pass dayfirst=True or dayfirst=False.", "Pass --dayfirst or --no-dayfirst."),
        ("Check time_unit=.", "Check --time-unit."),
        ("pass start='2021-03-01 09:30:00'.", "pass --start '2021-03-01 09:30:00'."),
        ("pass empty='missing'; or skip_rows=2.", "pass --empty missing; or --skip-rows 2."),
        ("Pass comment='' or sep=';'.", "Pass --comment '' or --sep ';'."),
        (
            "A sheet's cell 'time=3' is bad. Set time=.",
            "A sheet's cell 'time=3' is bad. Set --time.",
        ),
        ("If so, set overlap=0.", "If so, pass --set overlap=0."),
        ("two\n  lines", "two lines"),
    ],
)
def test_messages_name_flags(message, expected):
    assert in_flags(message, ["overlap"]) == expected


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("3", 3),
        ("none", None),
        ("true", True),
        ("phi", "phi"),
        ("1,-0.5", (1, -0.5)),
        ("size,scan", ["size", "scan"]),
        ("{'work': 1}", {"work": 1}),
    ],
)
def test_values_of_set(text, value):
    assert build_parser().parse_args(["detect", "f", "--set", f"x={text}"]).set == [("x", value)]


def test_help_lists_the_commands_and_methods(run):
    assert "demo" in run().out
    status, out, _ = run("detect", "--help")
    assert status == 0 and "omnibus-bootstrap" in out and "'%d/%m/%Y'" in out


def test_the_command_and_python_give_one_answer_by_default(run):
    X, _ = sg.datasets.make_block_changes(n_vertices=200, p=0.05, strength=0.4, random_state=0)
    X.to_frame().to_csv("log.csv", index=False)
    found = sg.detect(sg.AutoDetector(), sg.read("log.csv"))
    told = json.loads(run("detect", "log.csv", "--format", "json").out)["detections"]
    assert "communities" in found.views  # The one view that has a seed.
    assert [one["pvalue"] for one in told] == pytest.approx(found.pvalues, rel=1e-9, abs=0)
