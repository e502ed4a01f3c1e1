"""``skgraphcp detect``: from a file to its detections."""

import os
import sys
from argparse import Namespace
from pathlib import Path

from sklearn.pipeline import make_pipeline

from skgraphcp._cli.console import Console
from skgraphcp._cli.methods import chain, parameters
from skgraphcp._cli.prepare import prepare
from skgraphcp._detect import detect
from skgraphcp._io.reading import paths_of
from skgraphcp._report.findings import Findings, describe_cycles
from skgraphcp._report.page import render_page
from skgraphcp._report.tables import FORMATS


def run_detect(args: Namespace, console: Console) -> None:
    """Analyse the file, and write what the flags ask for."""
    _check_paths(args)
    form = args.format or _format_of(args.output)
    findings = _analyse(args, console)
    text = FORMATS[form](findings)
    if args.output is not None:
        # Without the byte-order mark, Excel garbles the accents in a CSV file.
        marked = form == "csv" and not text.isascii()
        args.output.write_text(text, "utf-8-sig" if marked else "utf-8", "backslashreplace")
        console.note(f"{findings.headline}. Wrote {args.output}")
    elif form != "table" and hasattr(sys.stdout, "buffer"):
        sys.stdout.buffer.write(text.encode(errors="backslashreplace"))
    else:
        sys.stdout.write(text)
    sys.stdout.flush()
    for caveat in findings.caveats:
        console.note(caveat)
    if args.report is not None:
        args.report.write_text(render_page(findings, verbose=console.shows_progress), "utf-8")
        console.note(f"Wrote {args.report}")


def _format_of(output: Path | None) -> str:
    suffix = output.suffix[1:].lower() if output else ""
    if suffix not in (*FORMATS, "", "txt"):
        raise ValueError(
            f"--output cannot write a .{suffix} file. End its name in .csv, .json or .txt, or say "
            "what it is to hold with --format."
        )
    return suffix if suffix in FORMATS else "table"


def _analyse(args: Namespace, console: Console) -> Findings:
    raw, settings, name, steps, description, method = prepare(
        args, console, verbose=console.shows_progress
    )
    (making, analysing), X = chain(steps), raw
    for step in making:
        X = step.fit_transform(X)
    found = detect(make_pipeline(*analysing), X)
    if (cycle := describe_cycles(found)) and steps["detector"].period == "auto":
        console.note(f"{cycle}; --period N or --set period=none overrules that.")
        method += f" {cycle}."
    return Findings(
        source=args.file.name + f" and {len(args.more):,} more" * bool(args.more),
        X=raw,
        analysed=X if making else None,
        detection=found,
        description=description,
        method=method,
        settings={"input": settings | {"method": name}}
        | {key: {"class": type(step).__name__, **parameters(step)} for key, step in steps.items()},
        warnings=console.warnings,
        top=args.top,
    )


def _check_paths(args: Namespace) -> None:
    """Refuse, before any work, to write over the input or where nothing can be written."""
    taken = dict.fromkeys(paths_of([args.file, *args.more]), "the input file")
    for flag, path in {"--output": args.output, "--report": args.report}.items():
        if path is None:
            continue
        for other, role in taken.items():
            if _same_file(path, other):
                raise ValueError(f"{flag} would overwrite {role}. Choose another name.")
        if path.is_dir():
            raise ValueError(f"{flag} {str(path)!r} is a folder. Give a file name.")
        if not path.parent.is_dir():
            raise ValueError(f"{flag} names the folder {str(path.parent)!r}, which does not exist.")
        taken[path] = flag
    if args.report is not None and args.report.suffix.lower() not in (".html", ".htm"):
        raise ValueError("--report writes a web page. Give a name that ends in .html.")


def _same_file(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return os.path.realpath(first) == os.path.realpath(second)
