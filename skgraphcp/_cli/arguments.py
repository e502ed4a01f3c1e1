"""The flags of the command, and its help."""

import argparse
import ast
import math
from pathlib import Path
from typing import Any, NoReturn

import skgraphcp
from skgraphcp._cli.methods import METHODS
from skgraphcp._io.times import NANOSECONDS
from skgraphcp._labels import printable
from skgraphcp._report.tables import FORMATS

_ABOUT_DETECT = """\
Find when the network in FILE changed. FILE is an edge log (who, whom, when), a
table of signals, or a folder of snapshots: text, JSON, Parquet, xlsx, npy,
GraphML or GEXF, plain or compressed; - is standard input. The layout, the
columns, the bin width and the method are chosen for you and printed; the flags
below override them."""

_EXAMPLES = """\
examples:
  skgraphcp detect mail.csv --report mail.html
  skgraphcp detect log.txt --time 0 --source 1 --target 2 --freq 7D
  skgraphcp detect mail.csv --method scan --set k=2 --output alarms.csv
  skgraphcp detect prices.csv --method nedm --transform log-returns --window 60"""


class _Parser(argparse.ArgumentParser):
    """Reports a mistake in one line. Takes no abbreviations, which a new flag would break."""

    def __init__(self, **options: Any) -> None:
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=formatter, **options)

    def error(self, message: str) -> NoReturn:
        where = "skgraphcp COMMAND" if message.startswith("unrecognized") else self.prog
        self.exit(2, f"skgraphcp: error: {printable(message)}. See '{where} --help'.\n")


def build_parser() -> argparse.ArgumentParser:
    """The parser of both commands."""
    parser = _Parser(prog="skgraphcp", description=skgraphcp.__doc__)
    parser.add_argument("--version", action="version", version=f"skgraphcp {skgraphcp.__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    about = "plant changes in a simulated network, find them, and save a picture"
    demo = commands.add_parser("demo", help=about, description=f"{about.capitalize()}.")
    demo.add_argument(
        "-o",
        "--output",
        type=_path,
        default="skgraphcp-demo.png",
        metavar="PNG",
        help="where to save the picture (default: %(default)s)",
    )
    demo.add_argument("--seed", type=_seed, default=0, metavar="N", help="simulate other data")

    methods = "\n".join(f"  {name:<19}{method.summary}" for name, method in METHODS.items())
    detect = commands.add_parser(
        "detect",
        help="find the changes in an edge log or a table of signals",
        usage="skgraphcp detect FILE [options]",
        prog="skgraphcp detect",
        description=_ABOUT_DETECT,
        epilog=f"methods, and what each looks for:\n{methods}\n\n{_EXAMPLES}",
    )
    detect.add_argument("file", type=_path, metavar="FILE", help="a file, folder or pattern")
    # A shell expands a pattern before we see it.
    detect.add_argument("more", type=_path, nargs="*", default=[], help=argparse.SUPPRESS)
    detect.add_argument(
        "--kind", choices=("edges", "signals"), help="what FILE holds (default: judged from it)"
    )
    detect.add_argument(
        "--strict",
        action=argparse.BooleanOptionalAction,
        help="refuse any faulty row, or none (default: leave them out, unless over a quarter are)",
    )
    for add_group in (_output, _method, _edges, _signals, _times, _layout):
        add_group(detect)
    return parser


def _output(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--report", type=_path, metavar="HTML", help="also write a page to explore")
    add("-o", "--output", type=_path, metavar="PATH", help="write the detections to a file")
    add("--format", choices=FORMATS, help="default: by the suffix of --output, or else table")
    add("--top", type=_count, default=5, metavar="K", help="vertices to name (default: 5)")
    add("-q", "--quiet", action="store_true", help="print no notes and no progress bar")


def _method(parser: argparse.ArgumentParser) -> None:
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
        help="auto, cusum, nedm: the chance of any false change (default: 0.05); bootstraps: the "
        "false discovery rate (0.05); the rest: the chance of a false alarm at each time (0.01)",
    )
    add(
        "--period",
        type=_count,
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
        type=_assignment,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="set any estimator parameter, such as min_size=10; may be repeated",
    )
    add("--seed", type=_seed, default=0, metavar="N", help="the seed for resampling (default: 0)")
    add("--jobs", type=_jobs, metavar="N", help="threads to use; -1 for all cores (default: 1)")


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
        type=_number_or_text,
        metavar="WIDTH",
        help="the bin width: 10min, 1h, 7D, MS (months), a number for numeric times, or none for "
        "one graph per distinct time (default: a round width that gives up to about 250 bins)",
    )
    add(
        "--empty",
        choices=("empty", "missing"),
        help="whether a bin with no rows is an empty graph (default) or was not recorded",
    )


def _signals(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("signals").add_argument
    add("--columns", action="extend", type=_names, metavar="COL,COL", help="default: all")
    add("--signal", metavar="COL", help="in long form, the column that names the signals")
    add("--value", metavar="COL", help="in long form or in quotes, the numbers to take")
    add("--transpose", action=argparse.BooleanOptionalAction, help="whether each row is a signal")
    add(
        "--transform",
        choices=("none", "diff", "log-returns"),
        help="analyse each signal's steps: log-returns for prices, diff for other drifting levels",
    )
    add(
        "--window",
        type=_count,
        metavar="N",
        help="rows in each correlation window (default: 30); not for auto",
    )


def _times(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("times").add_argument
    add("--time", metavar="COL", help="the time, or its parts as year,month,day (default: found)")
    add("--no-time", dest="time", action="store_false", default=None, help="signals have none")
    add("--start", type=_number_or_text, metavar="TIME", help="leave out earlier rows")
    add("--end", type=_number_or_text, metavar="TIME", help="leave out rows from this time on")
    add(
        "--time-unit",
        choices=NANOSECONDS,
        metavar="UNIT",
        help=f"what numeric times count: {', '.join(NANOSECONDS)}",
    )
    add("--time-format", metavar="FORMAT", help="how dates are spelled, such as '%%d/%%m/%%Y'")
    add("--dayfirst", action=argparse.BooleanOptionalAction, help="whether 01/02 is 1 February")
    add("--tz", metavar="ZONE", help="the time zone to work in, such as Europe/Paris")


def _layout(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("layout", "Needed only if a message asks.").add_argument
    add("--sep", type=_separator, metavar="CHAR", help="the separator; also tab or space")
    add("--header", action=argparse.BooleanOptionalAction, help="whether columns have names")
    add("--skip-rows", type=int, metavar="N", help="lines to ignore at the top")
    add("--comment", metavar="MARK", help="what starts a comment line; '' for nothing")
    add("--decimal", metavar="MARK", help="the decimal mark, '.' or ','")
    add("--encoding", metavar="NAME", help="such as cp1252")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")


def _path(text: str) -> Path:
    return Path(text).expanduser()


def _whole(text: str, least: int) -> int:
    if not text.isdecimal() or int(text) < least:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least {least}")
    return int(text)


def _count(text: str) -> int:
    return _whole(text, 1)


def _seed(text: str) -> int:
    if _whole(text, 0) >= 2**32:
        raise argparse.ArgumentTypeError(f"{text} is too large: the limit is {2**32 - 1}")
    return int(text)


def _jobs(text: str) -> int:
    return -1 if text == "-1" else _count(text)


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _separator(text: str) -> str:
    return {"tab": "\t", r"\t": "\t", "space": " "}.get(text, text)


def _number_or_text(text: str) -> int | float | str:
    for kind in (int, float):
        try:
            return number if math.isfinite(number := kind(text)) else text
        except (ValueError, OverflowError):
            continue
    return text


def _assignment(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise argparse.ArgumentTypeError(f"{text!r} is not like min_size=10")
    return name.strip().replace("-", "_"), _value(value.strip())


def _value(text: str) -> Any:
    """A Python literal, or else a bare word or a list of them."""
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        if "," in text or text.startswith("["):
            return [_value(item) for item in _names(text.strip("[]()")) if item]
        return {"none": None, "true": True, "false": False}.get(text.lower(), text)
