"""Spread work over threads, or over whatever joblib backend the user has chosen."""

import itertools
import numbers
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import ThreadingBackend, get_active_backend

from skgraphcp._containers import EdgeTable

# Edges in one task: enough to hide the cost of a call, few enough to stay in the cache.
_BLOCK_EDGES = 200_000


def _workers(n_jobs: int | None) -> int:
    if n_jobs is not None and (not isinstance(n_jobs, numbers.Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be a count, -1 for all cores, or None; got {n_jobs!r}.")
    return int(effective_n_jobs(n_jobs))


def run(
    function: Callable[..., Any],
    tasks: Iterable[tuple[Any, ...]],
    *,
    n_jobs: int | None,
    total: int,
    progress: str | None = None,
    prefer: str = "threads",
) -> Iterator[Any]:
    """Yield `function(*task)` in order, with a bar labelled `progress` if that is given.

    Tasks are drawn lazily. Threads suit most work, because the kernels release the GIL.
    """
    results: Iterator[Any]
    if _workers(n_jobs) == 1:
        results = (function(*task) for task in tasks)
    else:
        try:
            pool = Parallel(n_jobs, prefer=prefer, return_as="generator", batch_size=1)
        except ValueError:  # Some backends, such as multiprocessing, give all results at once.
            pool = Parallel(n_jobs, prefer=prefer, batch_size=1)
        results = iter(pool(delayed(function)(*task) for task in tasks))
    return with_progress(results, total, progress)


def run_briefly(
    function: Callable[..., Any],
    tasks: Iterable[tuple[Any, ...]],
    *,
    n_jobs: int | None,
    total: int,
    progress: str | None = None,
) -> Iterator[Any]:
    """As `run`, for work of a few milliseconds, which is what joblib's threads take to start."""
    workers, backend = _workers(n_jobs), get_active_backend(prefer="threads")[0]
    if workers == 1 or not isinstance(backend, ThreadingBackend):
        return run(function, tasks, n_jobs=n_jobs, total=total, progress=progress)

    def results() -> Iterator[Any]:
        with ThreadPoolExecutor(workers) as pool:
            pending: deque[Future[Any]] = deque()
            for task in tasks:
                pending.append(pool.submit(function, *task))
                if len(pending) > workers:
                    yield pending.popleft().result()
            yield from (future.result() for future in pending)

    return with_progress(results(), total, progress)


def with_progress(items: Iterator[Any], total: int, label: str | None) -> Iterator[Any]:
    """Show a bar on standard error while `items` are consumed, unless `label` is None."""
    if label is None:
        return items
    from tqdm import tqdm

    return iter(tqdm(items, total=total, desc=label, leave=False))


def plan_blocks(
    edges: EdgeTable, n_jobs: int | None, progress: str | None
) -> list[tuple[int, int]]:
    """Runs of snapshots to work on: smaller if they are to be shared out or counted off."""
    workers = _workers(n_jobs)
    pieces = max(1 if workers == 1 else 4 * workers, 1 if progress is None else 20)
    cost = len(edges.rows) + len(edges) * edges.n
    return list(edges.block_bounds(min(_BLOCK_EDGES, -(-cost // pieces))))


def overlapping_blocks(
    edges: EdgeTable, history: int, n_jobs: int | None, progress: str | None
) -> list[tuple[EdgeTable, int]]:
    """Runs of snapshots, each led by up to `history` earlier ones; and how many those are.

    The work on the leading snapshots is done twice, so runs are kept several times longer.
    """
    starts = {0}
    if _workers(n_jobs) > 1 or progress is not None:
        least = 3 * history
        starts |= {start // least * least for start, _ in plan_blocks(edges, n_jobs, progress)}
    return [
        (edges.span(max(start - history, 0), stop), min(start, history))
        for start, stop in itertools.pairwise([*sorted(starts), len(edges)])
    ]


def map_snapshots(
    function: Callable[..., np.ndarray],
    edges: EdgeTable,
    *arguments: Any,
    n_jobs: int | None = None,
    progress: str | None = None,
    prefer: str = "threads",
) -> np.ndarray:
    """Join `function(block, *arguments)` over runs of snapshots. A task carries only its run."""
    bounds = plan_blocks(edges, n_jobs, progress) or [(0, 0)]
    tasks = ((edges.span(start, stop), *arguments) for start, stop in bounds)
    results = run(
        function, tasks, n_jobs=n_jobs, total=len(bounds), progress=progress, prefer=prefer
    )
    return np.concatenate(list(results))
