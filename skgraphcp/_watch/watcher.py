"""Feed the new part of a log to a stream, tell what it finds, and save the place with it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from skgraphcp._checks import warn
from skgraphcp._containers import GraphSeries
from skgraphcp._containers.binning import as_bound
from skgraphcp._io.bounds import bounds_for
from skgraphcp._io.options import Options
from skgraphcp._io.times import as_width
from skgraphcp._store.saving import BOOKMARK, load, save
from skgraphcp._stream import Stream
from skgraphcp._watch import alerts
from skgraphcp._watch.alerts import Alert
from skgraphcp._watch.conflicts import conflict, reconcile
from skgraphcp._watch.places import UNREADABLE, Place, Unread, unread
from skgraphcp._watch.reader import Reader, Taken

# The bytes that are read at a time. Within so many, rows may come in any order.
CHUNK = 2**25
# More empty bins than this, and than the stream has had, are not taken from the clock unasked.
_LONG_SILENCE = 1000


@dataclass
class Watcher:
    """One run on a state. After an error it must be dropped; the saved state is still sound.

    `begin` makes the stream, once the first rows have shown what they are, and `tell` is given the
    alerts. `settings` are the caller's own, and are saved with the rest.
    """

    state: Path
    options: Options
    begin: Callable[[Reader], Stream]
    tell: Callable[[list[Alert]], None]
    delay: Any = None
    top: int = 5

    stream: Stream | None = None
    reader: Reader | None = None
    place: Place | None = None
    settings: dict[str, Any] | None = None
    # Alerts are saved before they are told, so none is lost, and one told again is the same.
    untold: list[Alert] = field(default_factory=list)
    # The rows that this run has read.
    rows: int = 0

    def resume(self) -> None:
        """Load the state, if there is one, and check the options against it."""
        # An empty file, as mktemp makes it, is as good as none.
        if not self.state.exists() or not self.state.stat().st_size:
            return
        stream = load(self.state)
        if not isinstance(stream, Stream):
            raise ValueError(
                f"{str(self.state)!r} holds a {type(stream).__name__}, and is no state. Choose "
                "another name."
            )
        self.stream = stream
        if (saved := vars(stream).get(BOOKMARK)) is None:
            self._adopt(stream)
            return
        try:
            self.reader, self.settings = Reader.from_state(saved["reader"]), saved["settings"]
            self.place, self.untold = saved["place"] and Place(**saved["place"]), saved["untold"]
        except (KeyError, TypeError) as error:
            raise ValueError(
                f"{str(self.state)!r} is damaged: its place in the log cannot be read. Restore it "
                "from a copy, or start again with a new state."
            ) from error
        reconcile(self.reader, self.options)
        self._set_delay()

    def _adopt(self, stream: Stream) -> None:
        """A stream that was made in Python has settled how rows are binned."""
        own = {name: getattr(stream, name) for name in ("freq", "start", "directed", "bipartite")}
        for name, value in self.options.given(*own, "empty").items():
            if value != getattr(stream, name) and (value or getattr(stream, name)):
                raise conflict(f"{name}={value!r}", f"with {name}={getattr(stream, name)!r}")
        # Signals take none of these, so only a stream for a log has any set.
        if any(own.values()):
            self.options = replace(self.options, **own)

    def _set_delay(self) -> None:
        assert self.stream is not None and self.reader is not None
        if self.delay is not None:
            unit = self.reader.recipe.options.get("time_unit")
            self.stream.set_params(delay=as_width(self.delay, unit))
            self.stream.update()  # So that a wrong one is refused before it is saved.

    def read_file(self, path: Path, now: Any = None) -> Iterator[None]:
        """Read all that is new in a file. It yields whenever it has saved, and may be left then."""
        for source in unread(path, self.place):
            yield from self._read_to_the_end(source, now)

    def _read_to_the_end(self, source: Unread, now: Any) -> Iterator[None]:
        place, news, data, more = source.place, source.news, b"", True
        while more:
            try:
                block = source.file.read(CHUNK)
            except UNREADABLE as error:
                raise ValueError(f"{place.path!r} cannot be read to its end ({error}).") from error
            data, more = data + block, len(block) == CHUNK
            finished = source.finished and not more
            taken = self.take(data, place, now, finished=finished, news=news)
            if taken is not None and taken.size:
                self.place = place = place.after(data[: taken.size], taken.lines)
                data, news = data[taken.size :], ""
                self.commit()
                yield

    def take(
        self, data: bytes, place: Place, now: Any, *, finished: bool = False, news: str = ""
    ) -> Taken | None:
        """Give the stream the whole rows of `data`; None if they are too few to begin with."""
        if self.reader is None:
            started = Reader.start(data, self.options, finished=finished, clocked=now is not None)
            if started is None:
                return None
            self.reader, taken = started
            if self.stream is None:
                self.stream = self.begin(self.reader)
            elif self.reader.recipe.is_log and self.stream.freq is None:
                self.reader.recipe.options["freq"] = "none"
            self._set_delay()
        else:
            assert self.stream is not None
            taken = self.reader.take(
                data,
                place.lines,
                finished,
                strict=self.options.strict,
                known=self._vertices(),
                now=self._as_time(now),
                repeats=place.offset < place.repeats,
            )
        if news and taken.size:
            warn(news)
        self.rows += taken.rows
        if taken.X is not None:
            # Stray times are gone by now, so the latest row can vouch for a long silence.
            latest = taken.X["time"].max() if self.reader.recipe.is_log else None
            self.untold += alerts.update(self.stream, taken.X, latest, self.top)
        return taken

    def _vertices(self) -> Iterator[Any]:
        """A generator, so that the recent graphs are put together only if a piece asks."""
        if self.stream is not None and isinstance(recent := self.stream.recent_, GraphSeries):
            yield from recent.vertices

    def move_clock(self, now: Any) -> None:
        """Judge the bins that have ended by `now`. Every earlier row must have been read."""
        if self.stream is None or now is None:
            return
        count, time = self.stream.n_times_, self._as_time(now)
        if isinstance(now, pd.Timestamp):
            self._check_live(time)
        self.untold += alerts.update(self.stream, None, time, self.top)
        if self.stream.n_times_ > count:
            self.commit()

    def _check_live(self, now: pd.Timestamp) -> None:
        """The clock cannot be turned back, so do not let it run far beyond an old log."""
        assert self.stream is not None and self.reader is not None
        count, latest = self.stream.n_times_, self.reader.memory.latest
        last = max(latest, self.stream.times_at([count - 1])[0]) if count else latest
        empty = (now - last).total_seconds() / (self.reader.recipe.step or math.inf)
        if empty > max(count, _LONG_SILENCE):
            raise ValueError(
                f"The log ends at {latest}, which is {empty:,.0f} bins before this computer's "
                "time. If it is an old log, do without the clock. If the silence is real, pass "
                f"now='{now.floor('s')}' once."
            )

    def _as_time(self, now: Any) -> Any:
        """`now` in the terms of the log's times. The computer's clock comes as a zoned date."""
        if now is None or self.reader is None:
            return None
        recipe = self.reader.recipe
        if not recipe.is_log or recipe.times is None:
            raise ValueError(
                "A clock is for edge logs: signals are judged row by row. Leave it out."
            )
        unit = recipe.options.get("time_unit")
        if not isinstance(now, pd.Timestamp):
            try:
                return bounds_for(recipe.times, Options(end=now, time_unit=unit))["end"]
            except ValueError as error:
                raise ValueError(str(error).replace("end=", "now=")) from None
        if recipe.times.dtype.kind != "M":
            raise ValueError(
                "The computer's clock needs dates, but the log's times are not. Say what they "
                "count with time_unit= in a new state, or give the present time yourself."
            )
        if recipe.times.tz is None:  # Counts from 1970 are in UTC, and other dates local.
            return now.tz_convert(None) if unit not in (None, "excel") else now.tz_localize(None)
        return as_bound("now", now, recipe.times)

    def commit(self) -> None:
        """Save, tell the alerts, and save that they have been told."""
        self._save()
        if self.untold:
            self.tell(self.untold)
            self.untold = []
            self._save()

    def _save(self) -> None:
        assert self.stream is not None and self.reader is not None
        bookmark = {
            "reader": self.reader.state(),
            "place": self.place and vars(self.place),
            "settings": self.settings,
            "untold": self.untold,
        }
        setattr(self.stream, BOOKMARK, bookmark)
        save(self.stream, self.state)
