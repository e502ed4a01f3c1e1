"""``skgraphcp watch``: from the new rows of a log to alerts."""

import itertools
import json
import sys
import time
from argparse import Namespace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import IO, Any

import pandas as pd

from skgraphcp._cli import watch_setup as setup
from skgraphcp._cli.console import Console
from skgraphcp._cli.stopping import stoppable
from skgraphcp._containers import GraphSeries
from skgraphcp._labels import printable, time_labels
from skgraphcp._report.tables import _plain, format_pvalue
from skgraphcp._store.archive import remove_drafts
from skgraphcp._watch.alerts import Alert
from skgraphcp._watch.lock import locked
from skgraphcp._watch.pipes import next_batch
from skgraphcp._watch.places import Place
from skgraphcp._watch.reader import FEWEST_LINES, FEWEST_TIMES
from skgraphcp._watch.watcher import Watcher

# In seconds: how often a waiting run looks whether it is to stop, and how long a busy one has.
_NAP, _GRACE = 0.1, 2.0


def run_watch(args: Namespace, console: Console) -> int:
    """Read what is new, once or until stopped. Return the exit status."""
    setup.check_flags(args)
    piped = args.file == Path("-") or args.file.is_fifo()
    # What a file holds can be read again, but what came from a pipe must be saved.
    with locked(args.state), stoppable(None if piped else _GRACE) as stops:
        remove_drafts(args.state)
        watcher = setup.resumed(args, console, partial(_tell, args.format))
        if watcher.untold:
            watcher.commit()
        if args.file == Path("-"):
            _read_pipe(sys.stdin.buffer, watcher, args, console, stops)
        elif piped:
            with args.file.open("rb") as pipe:
                _read_pipe(pipe, watcher, args, console, stops)
        else:
            _read_file(watcher, args, console, stops)
        console.note(_account(watcher))
    return 128 + stops[0] if stops else 0


def _now(args: Namespace) -> Any:
    return pd.Timestamp(datetime.now().astimezone()) if args.live else args.now


def _read_file(watcher: Watcher, args: Namespace, console: Console, stops: list[int]) -> None:
    if watcher.place is not None and not args.file.exists():
        console.warn(f"{str(args.file)!r} does not exist. It will be read when it is back.")
    for turn in itertools.count():
        # The clock is read first, so that no row from before it can still be unread.
        now = _now(args)
        for _ in watcher.read_file(args.file, now):
            console.warnings.clear()
            if stops:
                return
        watcher.move_clock(now)
        if not args.follow:
            return
        if not turn:
            console.note(f"{_account(watcher)} Following; Ctrl-C stops.")
        deadline = time.monotonic() + args.interval
        while not stops and (left := deadline - time.monotonic()) > 0:
            time.sleep(min(left, _NAP))
        if stops:
            return


def _read_pipe(
    pipe: IO[bytes], watcher: Watcher, args: Namespace, console: Console, stops: list[int]
) -> None:
    place, data, ended = Place("-"), b"", False
    while not (ended or stops):
        now = _now(args)
        batch, ended, drained = next_batch(pipe, args.interval, lambda: bool(stops))
        data += batch
        if (batch or ended) and data.strip():
            taken = watcher.take(data, place, now, finished=ended)
            if taken is not None and taken.size:
                place, data = place.after(data[: taken.size], taken.lines), data[taken.size :]
                watcher.commit()
                console.warnings.clear()
        # A time that was given is that of the pipe's end.
        if ended or (args.live and drained):
            watcher.move_clock(now)
    if data.strip() and not ended:
        console.warn(f"The last {len(data):,} bytes from the pipe were not yet read as rows.")


def _tell(form: str, alerts: list[Alert]) -> None:
    """One line for each alert, written whole."""
    for alert in alerts:
        if form == "json":
            content = {key: value for key, value in alert.items() if key != "labels"}
            line = json.dumps(_plain(content), allow_nan=False)
        else:
            time, noticed = alert["labels"]
            facts = [f"noticed {noticed}"] * (noticed != time)
            facts += [f"p-value {format_pvalue(alert['pvalue'])}", f"id {alert['id']}"]
            line = printable(f"{time}  {alert['summary']} ({', '.join(facts)})")
        sys.stdout.write(f"{line}\n")
        sys.stdout.flush()


def _account(watcher: Watcher) -> str:
    """What this run has read, and where the stream stands."""
    stream, reader = watcher.stream, watcher.reader
    if stream is None or reader is None:
        return (
            f"The log is too short to choose how to read it: that takes {FEWEST_LINES} lines and, "
            f"without --freq, {FEWEST_TIMES} distinct times. Nothing is read until then."
        )
    noun, count = "bin" if reader.recipe.is_log else "time", stream.n_times_
    parts = [f"{count:,} {noun}{'s' * (count != 1)} so far"]
    if (recent := stream.recent_) is not None:
        times = recent.times if isinstance(recent, GraphSeries) else recent.index
        parts[0] += f", up to {time_labels(times, [-1])[0]}"
    if stream.estimator_ is None:
        parts.append(f"warming up{f' until there are {stream.warm_up_}' * bool(stream.warm_up_)}")
    if waiting := stream.n_waiting_ + len(reader.memory.held):
        parts.append(f"{waiting:,} row{'s wait' if waiting > 1 else ' waits'} for later ones")
    if stream.n_late_:
        parts.append(f"{stream.n_late_:,} came too late in all")
    return f"Read {watcher.rows:,} new row{'s' * (watcher.rows != 1)}. {'; '.join(parts)}."
