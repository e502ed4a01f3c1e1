"""Everything the command says on standard error, in the words of its flags."""

import re
import shlex
import sys
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

from skgraphcp._labels import printable

_FLAGS = (
    "source target time weight category columns freq start end empty time_unit time_format "
    "dayfirst tz sep header skip_rows comment decimal encoding sheet alpha period "
    "kind strict until bipartite split exact_names signal value transpose transform "
    "missing directed delay warm_up now"
)
_QUOTED = r"""'[^']*'|"[^"]*\""""
# Quoted text comes from the user's file, so it is matched first and left alone.
_ARGUMENT = re.compile(
    rf"(?<![\w=])(?:{_QUOTED})|(?<![\w.-])(?P<name>[a-z_]+)="
    rf"(?P<value>{_QUOTED}|\d{{4}}-\d\d-\d\d [\d:+-]*\d|[\w+-]+(?:[.:][\w+-]+)*)?"
)
_PHRASES = {
    " in read_edges": "",
    "Pass GraphSeries(X).to_undirected().": "Leave out --directed, or pass --no-directed.",
    "Use wider bins.": "Use a wider --freq.",
    "but X has": "but the series has",
    " sample(s)": "",
    "needs labels, but y is None. Call fit(X, y) with y 1 at each anomaly, or give": (
        "needs labels, which only the Python interface takes. Give"
    ),
    "set a longer delay.": "set a longer --delay.",
    "Pass time=False": "Pass --no-time",
    "start=None": "the first row",
    "end=None": "the last row",
}


def in_flags(message: str, parameters: Collection[str] = ()) -> str:
    """A library message on one line, naming flags rather than Python arguments."""

    def respell(match: re.Match[str]) -> str:
        name, value = match["name"], match["value"]
        if name not in _FLAGS.split():
            advised = re.search(r"\b([Ss]et|[Pp]ass) $", match.string[: match.start()])
            return f"--set {match[0]}" if advised and name in parameters else match[0]
        flag = name.replace("_", "-")
        if value in (None, "True", "False"):
            return f"--no-{flag}" if value == "False" else f"--{flag}"
        value = value[1:-1] if value[0] in "'\"" else value
        return f"--{flag} {shlex.quote(value.removesuffix(' 00:00:00'))}"

    message = re.sub(r"\s*\n\s*", " ", message.strip())
    message = re.sub(r"(?<= \d{4}-\d\d-\d\d) 00:00:00(?![+-]|\.\d)", "", message)
    for phrase, replacement in _PHRASES.items():
        message = message.replace(phrase, replacement)
    message = _ARGUMENT.sub(respell, message)
    return printable(
        message.replace(" set --set", " pass --set").replace("Set --set", "Pass --set")
    )


class Console:
    """Prints notes, warnings and errors, and keeps the warnings for the report."""

    def __init__(self, *, quiet: bool) -> None:
        self.quiet = quiet
        self.warnings: list[str] = []
        # Those of the estimators that are running, so that a message can say how to set them.
        self.parameters: Collection[str] = ()

    @property
    def shows_progress(self) -> bool:
        """Progress bars are for a person at a terminal."""
        return not self.quiet and sys.stderr.isatty()

    def note(self, message: str) -> None:
        """Say what was read, chosen or written."""
        if not self.quiet:
            print(printable(message), file=sys.stderr)

    def warn(self, message: Any, *_: Any, **__: Any) -> None:
        """Print a warning once, even when quiet. This can stand in for `warnings.showwarning`."""
        text = in_flags(str(message), self.parameters)
        if text not in self.warnings:
            self.warnings.append(text)
            print(f"warning: {text}", file=sys.stderr)

    @contextmanager
    def catching_warnings(self) -> Iterator[None]:
        """Print the library's warnings as they arise, without file names and line numbers."""
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = self.warn
            yield

    def fail(self, error: BaseException) -> None:
        """Print an error in one line."""
        if isinstance(error, OSError) and error.filename:
            text = printable(f"{error.filename}: {error.strerror}.")
        elif isinstance(error, MemoryError):
            text = "Out of memory. Use a wider --freq, or a shorter span with --start and --end."
        else:
            text = in_flags(str(error), self.parameters)
            named = set(re.findall(r"\b(\w+)=", text)) & set(self.parameters)
            if named and "--set" not in text:
                text += " Parameters are changed with --set NAME=VALUE."
        print(f"skgraphcp: error: {text}", file=sys.stderr)
