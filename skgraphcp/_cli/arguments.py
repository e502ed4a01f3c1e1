"""The commands, and their help."""

import argparse
import re
import sys
from collections.abc import Iterable
from typing import Any, NoReturn

import skgraphcp
from skgraphcp._cli import flags, values
from skgraphcp._cli.catalog import METHODS, WATCHABLE
from skgraphcp._labels import printable

_ABOUT_DETECT = """\
Find when the network in FILE changed. FILE is an edge log (who, whom, when), a
table of signals, or a folder of snapshots: text, JSON, Parquet, xlsx, npy,
GraphML or GEXF, plain or compressed; - is standard input. The layout, the
columns, the bin width and the method are chosen for you and printed; the flags
below override them."""

_DETECT_EXAMPLES = """\
examples:
  skgraphcp detect mail.csv --report mail.html
  skgraphcp detect log.txt --time 0 --source 1 --target 2 --freq 7D
  skgraphcp detect mail.csv --method scan --set k=2 --output alarms.csv
  skgraphcp detect prices.csv --method nedm --transform log-returns --window 60"""

_ABOUT_TUNE = """\
Choose a method's settings for FILE, which needs no labels. It simulates series
that look like FILE, plants events in them, and keeps the settings that find
those best. FILE is read as by skgraphcp detect."""

_TUNE_EXAMPLES = """\
examples:
  skgraphcp tune mail.csv
  skgraphcp tune mail.csv --method scan --series 48"""

_ABOUT_WATCH = """\
Read what FILE has gained since the last run, print a line for each new
detection, and save the state. FILE is an edge log or a table of signals, as
text or JSON lines. The first run chooses how to read it, as detect does, and
later runs keep to those choices, so they need only FILE and --state."""

_WATCH_EXAMPLES = """\
examples:
  skgraphcp watch mail.csv --state mail.skg --freq 1h
  skgraphcp watch mail.csv --state mail.skg --follow --live --delay 5min
  producer | skgraphcp watch - --state flows.skg --freq 1min --format json"""


class _Parser(argparse.ArgumentParser):
    """Reports a mistake in one line. Takes no abbreviations, which a new flag would break."""

    def __init__(self, **options: Any) -> None:
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=formatter, **options)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        words = list(sys.argv[1:] if args is None else args)
        # argparse would take a list such as -99,-999 for a flag.
        for at in reversed(range(1, len(words))):
            if words[at - 1] == "--missing" and re.match(r"-\d", words[at]):
                words[at - 1 : at + 1] = [f"--missing={words[at]}"]
        return super().parse_known_args(words, namespace)

    def error(self, message: str) -> NoReturn:
        where = "skgraphcp COMMAND" if message.startswith("unrecognized") else self.prog
        self.exit(2, f"skgraphcp: error: {printable(message)}. See '{where} --help'.\n")


def build_parser() -> argparse.ArgumentParser:
    """The parser of every command."""
    parser = _Parser(prog="skgraphcp", description=skgraphcp.__doc__)
    parser.add_argument("--version", action="version", version=f"skgraphcp {skgraphcp.__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for add_command in (_demo, _detect, _tune, _watch):
        add_command(commands)
    return parser


def _demo(commands: Any) -> None:
    about = "plant changes in a simulated network, find them, and save a picture"
    add = commands.add_parser("demo", help=about, description=f"{about.capitalize()}.").add_argument
    add(
        "-o",
        "--output",
        type=values.path,
        default="skgraphcp-demo.png",
        metavar="PNG",
        help="where to save the picture (default: %(default)s)",
    )
    add("--seed", type=values.seed, default=0, metavar="N", help="simulate other data")


def _on_a_file(
    commands: Any,
    name: str,
    summary: str,
    about: str,
    examples: str,
    needs: str = "FILE",
    names: Iterable[str] = METHODS,
) -> argparse.ArgumentParser:
    """The parser of a command that runs a method on a file."""
    methods = "\n".join(f"  {key:<19}{METHODS[key].summary}" for key in names)
    return commands.add_parser(
        name,
        help=summary,
        usage=f"skgraphcp {name} {needs} [options]",
        prog=f"skgraphcp {name}",
        description=about,
        epilog=f"methods, and what each looks for:\n{methods}\n\n{examples}",
    )


def _detect(commands: Any) -> None:
    summary = "find the changes in an edge log or a table of signals"
    parser = _on_a_file(commands, "detect", summary, _ABOUT_DETECT, _DETECT_EXAMPLES)
    for add_group in (flags.add_file, flags.add_output, flags.add_method, flags.add_reading):
        add_group(parser)


def _tune(commands: Any) -> None:
    summary = "choose a method's settings for a file that has no labels"
    parser = _on_a_file(commands, "tune", summary, _ABOUT_TUNE, _TUNE_EXAMPLES)
    flags.add_file(parser)
    add = parser.add_argument_group("tuning").add_argument
    add(
        "--series",
        type=values.count,
        default=24,
        metavar="N",
        help="look-alikes to tune on (default: %(default)s)",
    )
    add(
        "--events",
        type=values.names,
        metavar="KIND,KIND",
        help="the kinds of event to plant (default: all that the data allows)",
    )
    add(
        "--no-sensitivity",
        dest="sensitivity",
        action="store_false",
        help="do not measure how strong an event must be to be found",
    )
    flags.add_quiet(add)
    flags.add_method(parser)
    flags.add_reading(parser)


def _watch(commands: Any) -> None:
    summary = "read the new rows of a growing log, and print alerts"
    needs = "FILE --state PATH"
    parser = _on_a_file(commands, "watch", summary, _ABOUT_WATCH, _WATCH_EXAMPLES, needs, WATCHABLE)
    flags.add_file(parser, many=False)
    flags.add_watching(parser)
    flags.add_method(parser, watching=True)
    flags.add_reading(parser, watching=True)
