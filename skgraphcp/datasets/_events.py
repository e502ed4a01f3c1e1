"""What every simulator shares: its random numbers, the times of its events and its result."""

import numbers
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from skgraphcp._checks import check_flag, check_int

Changes: TypeAlias = int | Sequence[int] | np.ndarray | None
Seed: TypeAlias = int | np.random.RandomState | np.random.Generator | None


def make_generator(random_state: Seed) -> np.random.Generator:
    """A Generator that is, or is seeded by, `random_state`."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**32, size=4, dtype=np.uint32))
    if isinstance(random_state, np.random.Generator):
        return random_state
    check_int("random_state", random_state, 0, optional=True)
    return np.random.default_rng(random_state)


def check_changes(changes: Any, n_times: int) -> list[int]:
    """The sorted indices of the events. None means one in the middle."""
    check_int("n_times", n_times, 1)
    if changes is None:
        changes = n_times // 2
    indices = list(changes) if np.iterable(changes) and not isinstance(changes, str) else [changes]
    for index in indices:
        whole = isinstance(index, numbers.Integral) and not isinstance(index, bool)
        if not whole or not 0 < index < n_times:
            raise ValueError(
                f"changes must hold integer indices from 1 to n_times - 1 = {n_times - 1}, got "
                f"{index!r}. For a series without events, pass changes=()."
            )
    if len(set(indices)) < len(indices):
        raise ValueError(f"changes repeats an index: {changes!r}. Give each event its own time.")
    return sorted(map(int, indices))


def check_count(name: str, value: int, minimum: int, limit_name: str, limit: int) -> None:
    """Refuse a subset that is larger than the set it is taken from."""
    check_int(name, value, minimum)
    if value > limit:
        raise ValueError(f"{name}={value} is more than {limit_name}={limit}. Lower {name}.")


def regimes(changes: Iterable[int], n_times: int) -> list[tuple[int, int]]:
    """The start and stop of each stretch between changes."""
    return list(pairwise(sorted({0, n_times, *(t for t in changes if t < n_times)})))


def episodes(
    changes: list[int], duration: int | None, n_times: int
) -> Iterator[tuple[int, int, list[int]]]:
    """Cut time where an event starts or ends: the start, the stop and the events under way."""
    length = n_times if duration is None else duration
    for start, stop in regimes([*changes, *(t + length for t in changes)], n_times):
        yield start, stop, [k for k, t in enumerate(changes) if t <= start < t + length]


def draw_group(rng: np.random.Generator, pool: int | np.ndarray, size: int) -> np.ndarray:
    """Distinct vertices of `pool`, sorted."""
    return np.sort(rng.choice(pool, size, replace=False))


def draw_event_groups(
    rng: np.random.Generator, pool: np.ndarray, size: int, changes: list[int], duration: int | None
) -> list[np.ndarray]:
    """A group for each event. Events that are under way together share no vertex."""
    check_int("group_size", size, 1)
    check_int("duration", duration, 1, optional=True)
    groups: list[np.ndarray] = []
    for now in changes:
        earlier = zip(changes, groups, strict=False)
        busy = [group for t, group in earlier if duration is None or now < t + duration]
        free = np.setdiff1d(pool, np.concatenate(busy)) if busy else pool
        if len(free) < size:
            raise ValueError(
                f"The event at {now} needs group_size={size} vertices, but only {len(free)} are "
                "in no other group. Raise n_vertices, or use smaller groups or shorter events."
            )
        groups.append(draw_group(rng, free, size))
    return groups


def labelled(
    X: Any, changes: list[int], vertices: Iterable[np.ndarray], return_vertices: bool
) -> tuple[Any, ...]:
    """``(X, y)``, and on request the vertices of each event."""
    check_flag("return_vertices", return_vertices)
    y = np.zeros(len(X), dtype=int)
    y[changes] = 1
    return (X, y, [group.copy() for group in vertices]) if return_vertices else (X, y)
