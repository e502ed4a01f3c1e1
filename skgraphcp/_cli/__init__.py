"""The ``skgraphcp`` command."""

import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence
from types import ModuleType

from skgraphcp._cli.arguments import build_parser
from skgraphcp._cli.console import Console


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    parser = build_parser()
    args = parser.parse_args(argv)
    if args.command is None:
        parser.print_help()
        return 0
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    console = Console(quiet=getattr(args, "quiet", False))
    try:
        with console.catching_warnings():
            module = _load(args.command, own_process=argv is None)
            status = getattr(module, f"run_{args.command}")(args, console)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has what it wanted. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        return 130
    except (ValueError, TypeError, OverflowError, OSError, ImportError, MemoryError) as error:
        console.fail(error)
        return 1
    return status or 0


def _load(command: str, *, own_process: bool) -> ModuleType:
    """Each command has a module of its name, and loads only what it needs."""
    name = f"skgraphcp._cli.{command}"
    if not (own_process and gc.isenabled()):
        return importlib.import_module(name)
    # What is imported lives until the end, and searching it for garbage is a tenth of a short run.
    gc.disable()
    try:
        return importlib.import_module(name)
    finally:
        gc.freeze()
        gc.enable()
