"""The groups of flags that the commands share."""

import argparse
from collections.abc import Callable

from skgraphcp._cli import values
from skgraphcp._cli.catalog import FORMATS, METHODS, TIME_UNITS

# What --alpha means for a whole file, and for a watch.
_ALPHA = (
    "auto, cusum, nedm: the chance of any false change (default: 0.05); bootstraps: the false "
    "discovery rate (0.05)",
    "auto: the false alarms in 100 times (default: 0.05)",
)


def add_file(parser: argparse.ArgumentParser, *, many: bool = True) -> None:
    """FILE, what it holds, and what to do about its faulty rows."""
    add = parser.add_argument
    about = "a file, folder or pattern" if many else "the log, or - for standard input"
    add("file", type=values.path, metavar="FILE", help=about)
    if many:  # A shell expands a pattern before we see it.
        add("more", type=values.path, nargs="*", default=[], help=argparse.SUPPRESS)
    add("--kind", choices=("edges", "signals"), help="what FILE holds (default: judged from it)")
    add(
        "--strict",
        action=argparse.BooleanOptionalAction,
        help="refuse any faulty row, or none (default: leave them out, unless over a quarter are)",
    )


def add_reading(parser: argparse.ArgumentParser, *, watching: bool = False) -> None:
    """The options of `read`."""
    for add_group in (_edges, _signals, _times, _layout):
        add_group(parser)
    # A watch takes these only to say why they cannot work, so its help leaves them out.
    for action in parser._actions:
        if watching and {"--until", "--transpose", "--sheet"} & {*action.option_strings}:
            action.help = argparse.SUPPRESS


def add_quiet(add: Callable[..., argparse.Action]) -> None:
    """The flag that leaves only results, warnings and errors."""
    add("-q", "--quiet", action="store_true", help="print no notes and no progress bar")


def add_output(parser: argparse.ArgumentParser) -> None:
    """Where the detections of a whole file go."""
    add = parser.add_argument_group("output").add_argument
    add("--report", type=values.path, metavar="HTML", help="also write a page to explore")
    add("-o", "--output", type=values.path, metavar="PATH", help="write the detections to a file")
    add("--format", choices=FORMATS, help="default: by the suffix of --output, or else table")
    add("--top", type=values.count, default=5, metavar="K", help="vertices to name (default: 5)")
    add_quiet(add)


def add_watching(parser: argparse.ArgumentParser) -> None:
    """The state, the clock and the alerts."""
    group = parser.add_argument_group("watching")
    add = group.add_argument
    add(
        "--state",
        type=values.path,
        required=True,
        metavar="PATH",
        help="the file to keep the state in; the first run makes it",
    )
    add("-f", "--follow", action="store_true", help="keep running, and read rows as they come")
    add(
        "--interval",
        type=values.seconds,
        default=1,
        metavar="SECONDS",
        help="how often to look for rows with --follow or in a pipe (default: 1)",
    )
    add(
        "--delay",
        type=values.number_or_text,
        metavar="LENGTH",
        help="how long a bin waits for late rows, such as 5min (default: 0)",
    )
    add(
        "--warm-up",
        type=values.count,
        metavar="N",
        help="times to gather before any is judged (default: as few as the method needs)",
    )
    clock = group.add_mutually_exclusive_group().add_argument
    clock(
        "--live",
        action="store_true",
        help="end bins by this computer's clock, so that a silence is noticed",
    )
    clock(
        "--now",
        type=values.number_or_text,
        metavar="TIME",
        help="end the bins up to this time, once the new rows are read",
    )
    add(
        "--format",
        choices=("text", "json"),
        default="text",
        help="each alert is a line of text (default) or of JSON",
    )
    add(
        "--top",
        type=values.count,
        default=5,
        metavar="K",
        help="vertices to name in JSON (default: 5)",
    )
    add_quiet(add)


def add_method(parser: argparse.ArgumentParser, *, watching: bool = False) -> None:
    """The detector and its settings."""
    add = parser.add_argument_group("method").add_argument
    add(
        "--method",
        choices=METHODS,
        metavar="NAME",
        help="one of those below (default: auto)",
    )
    add(
        "--alpha",
        type=float,
        metavar="P",
        help=f"{_ALPHA[watching]}; the rest: the chance of a false alarm at each time (0.01)",
    )
    add(
        "--period",
        type=values.count,
        metavar="N",
        help="ignore a cycle of N bins, such as 7 days (auto finds it by itself)",
    )
    add(
        "--scale",
        choices=("rank", "binary", "log", "none"),
        help="rescale the edge weights first (default: log for cusum on an edge log, else none)",
    )
    add(
        "--set",
        type=values.assignment,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="set any estimator parameter, such as min_size=10; may be repeated",
    )
    # A watch must tell a seed that is left out from one that is given.
    seed = None if watching else 0
    add(
        "--seed",
        type=values.seed,
        default=seed,
        metavar="N",
        help="the seed for resampling (default: 0)",
    )
    if not watching:
        add(
            "--jobs",
            type=values.jobs,
            metavar="N",
            help="threads to use; -1 for all cores (default: 1)",
        )


def _edges(parser: argparse.ArgumentParser) -> None:
    about = "COL is a column's name, or its position counted from 0."
    add = parser.add_argument_group("edge logs", about).add_argument
    add("--source", metavar="COL", help="who (default: found by name and content)")
    add("--target", metavar="COL", help="whom (default: the same)")
    add("--weight", metavar="COL", help="edge weights (default: guessed, unless --source is given)")
    add("--no-weight", dest="weight", action="store_false", default=None, help="each row counts 1")
    add("--until", metavar="COL", help="when each edge ends (default: found by name)")
    add("--no-until", dest="until", action="store_false", default=None, help="edges do not last")
    add("--category", metavar="COL", help="edge categories, for auto and fusion")
    add("--directed", action=argparse.BooleanOptionalAction, help="keep the edges' directions")
    add(
        "--bipartite",
        action=argparse.BooleanOptionalAction,
        help="whether the ends are two kinds of vertices, such as users and items",
    )
    add("--split", metavar="MARK", help="what separates several targets in a cell")
    add("--no-split", dest="split", action="store_false", default=None, help="a cell is one name")
    add("--exact-names", action="store_true", default=None, help="take every name as written")
    add(
        "--freq",
        type=values.number_or_text,
        metavar="WIDTH",
        help="the bin width: 10min, 1h, 7D, MS (months), a number for numeric times, or none for "
        "one graph per distinct time (default: a round width that gives up to about 250 bins). "
        "Signals are averaged in the bins",
    )
    add(
        "--empty",
        choices=("empty", "missing"),
        help="whether a bin with no rows is an empty graph (default) or was not recorded",
    )


def _signals(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("signals").add_argument
    add("--columns", action="extend", type=values.names, metavar="COL,COL", help="default: all")
    add("--signal", metavar="COL", help="in long form, the column that names the signals")
    add("--value", metavar="COL", help="in long form or in quotes, the numbers to take")
    add("--transpose", action=argparse.BooleanOptionalAction, help="whether each row is a signal")
    add("--missing", type=values.numbers, metavar="N,N", help="what means 'not recorded', as -999")
    add("--no-missing", dest="missing", action="store_false", default=None, help="no number does")
    add(
        "--transform",
        choices=("none", "diff", "log-returns"),
        help="analyse each signal's steps: log-returns for prices, diff for other drifting levels",
    )
    add(
        "--window",
        type=values.count,
        metavar="N",
        help="rows in each correlation window (default: 30); not for auto",
    )


def _times(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("times").add_argument
    add("--time", metavar="COL", help="the time, or its parts as year,month,day (default: found)")
    add("--no-time", dest="time", action="store_false", default=None, help="signals have none")
    add("--start", type=values.number_or_text, metavar="TIME", help="leave out earlier rows")
    add(
        "--end", type=values.number_or_text, metavar="TIME", help="leave out rows from this time on"
    )
    add(
        "--time-unit",
        choices=TIME_UNITS,
        metavar="UNIT",
        help=f"what numeric times count: {', '.join(TIME_UNITS)}",
    )
    add("--time-format", metavar="FORMAT", help="how dates are spelled, such as '%%d/%%m/%%Y'")
    add("--dayfirst", action=argparse.BooleanOptionalAction, help="whether 01/02 is 1 February")
    add("--tz", metavar="ZONE", help="the time zone to work in, such as Europe/Paris")


def _layout(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("layout", "Needed only if a message asks.").add_argument
    add("--sep", type=values.separator, metavar="CHAR", help="the separator; also tab or space")
    add("--header", action=argparse.BooleanOptionalAction, help="whether columns have names")
    add("--skip-rows", type=int, metavar="N", help="lines to ignore at the top")
    add("--comment", metavar="MARK", help="what starts a comment line; '' for nothing")
    add("--decimal", metavar="MARK", help="the decimal mark, '.' or ','")
    add("--encoding", metavar="NAME", help="such as cp1252")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
