"""Parts that lie on the workers of a Dask cluster.

Everything is the result of a task, and nothing is scattered, so the scheduler can compute again
whatever a lost worker held.
"""

import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from copy import deepcopy
from functools import partial, reduce
from itertools import compress
from operator import itemgetter
from typing import Any

from skgraphcp._io.large.parts import Part, Parts, Work, added

# The results that one task of a fold adds up.
_FAN_IN = 4


def active_client() -> Any:
    """The user's Dask client, or None. Within a task there is none: it must not wait for others."""
    if (distributed := sys.modules.get("distributed")) is None:
        return None
    try:
        distributed.get_worker()
    except ValueError:
        with suppress(ValueError):
            return distributed.Client.current()
    return None


class OnCluster(Parts):
    """The parts that `work` makes of some futures or plain values."""

    def __init__(self, client: Any, work: Work, sources: list[Any], stack: ExitStack) -> None:
        self._client = client
        stack.callback(self._release)
        self._parts = [self._submit(work, source) for source in sources]
        sizes = list(self.map(itemgetter("rows")))
        self._parts = list(compress(self._parts, sizes))
        self.sizes = [size for size in sizes if size]

    def _release(self) -> None:
        self._parts = []

    def _submit(self, function: Work, *arguments: Any) -> Any:
        return self._client.submit(function, *arguments, pure=False)

    def _start(self, work: Work, each: Mapping[int, Any] | None) -> list[Any]:
        # The work may carry arrays as long as the vertices, so it is sent once.
        shared = self._submit(partial(_itself, work))
        if each is None:
            return [self._submit(_apply, shared, part) for part in self._parts]
        return [self._submit(_apply, shared, self._parts[i], own) for i, own in each.items()]

    def map(self, work: Work, each: Mapping[int, Any] | None = None) -> Iterator[Any]:
        return iter(self._client.gather(self._start(work, each)))

    def update(self, work: Work, each: Mapping[int, Any] | None = None) -> list[Any]:
        done = self._start(partial(_updated, work), each)
        for number, part in zip(range(len(done)) if each is None else each, done, strict=True):
            self._parts[number] = part
        return self._client.gather([self._submit(itemgetter("result"), part) for part in done])

    def fold(self, work: Work) -> list[Any]:
        sums = self._start(partial(_settled, work), None)
        while len(sums) > 1:
            groups = (sums[first : first + _FAN_IN] for first in range(0, len(sums), _FAN_IN))
            sums = [self._submit(_settled, _sum, *group) for group in groups]
        return sums[0].result()


def _itself(work: Work) -> Work:
    return work


def _apply(work: Work, *arguments: Any) -> Any:
    return work(*arguments)


def _updated(work: Work, part: Part, *own: Any) -> Part:
    values, result = work(part, *own)
    return {**part, **values, "result": result}


def _settled(work: Work, *arguments: Any) -> list[Any]:
    """A copy of a `Tally` holds its totals, and no longer the records."""
    return deepcopy(work(*arguments))


def _sum(first: list[Any], *later: list[Any]) -> list[Any]:
    return reduce(added, later, deepcopy(first))  # The task may run again on the same input.
