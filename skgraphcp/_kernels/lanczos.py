"""Spectral norms of weighted sums of snapshots, with one sum in each of the `LANES`.

A sum of many sparse graphs is too large for the cache, and reading it would take longer than the
arithmetic. So it is not stored. Each product forms an entry afresh, from the few times at which
its pair is present. Only the pairs that are present often are added up beforehand.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from skgraphcp._kernels.jit import kernel
from skgraphcp._kernels.lanes import LANES, load, multiply_add, splat, store

# Enough halvings of an interval to reach the precision of float32.
_HALVINGS = 22
# A pair with more values than this is added up beforehand.
_MOST_TERMS = 4
# Beyond `_CACHED` vertices, the columns are cut into strips, each with this many of a row's pairs.
_CACHED, _IN_STRIP, _NARROWEST, _MOST_STRIPS = 4096, 6, 256, 1000


class Layout(NamedTuple):
    """The values of each pair, in the order in which a product visits them.

    Run r holds the pairs `starts[r]` to `starts[r + 1]`, which all lie in row `rows[r]` and have
    `terms[r]` values each, or 0 to mark those that have many. Pair p lies in column `cols[p]`, and
    has the `times` and `values` from `offsets[p]` to `offsets[p + 1]`.
    """

    starts: np.ndarray
    rows: np.ndarray
    terms: np.ndarray
    cols: np.ndarray
    offsets: np.ndarray
    times: np.ndarray
    values: np.ndarray


def lay_out(table: sparse.csr_array, rows: np.ndarray, cols: np.ndarray, unit: float) -> Layout:
    """Arrange a table with a row per snapshot and a column per pair, whose pairs are sorted."""
    counts = np.bincount(table.indices, minlength=len(rows))
    terms = np.where(counts > _MOST_TERMS, 0, counts).astype(np.uint8)
    kinds = _strips(cols) * np.uint16(_MOST_TERMS + 1) + terms
    order = np.argsort(kinds, kind="stable")
    places = np.empty(len(order), table.indices.dtype)
    places[order] = np.arange(len(order))
    values = (table.data / unit).astype(np.float32)
    by_pair = sparse.csr_array((values, places[table.indices], table.indptr), table.shape).tocsc()
    kinds, rows = kinds[order], rows[order]
    new = np.ones(len(order), bool)
    new[1:] = (kinds[1:] != kinds[:-1]) | (rows[1:] != rows[:-1])
    starts = np.flatnonzero(new)
    return Layout(
        np.append(starts, len(order)).astype(np.uint64),
        rows[starts],
        terms[order[starts]],
        cols[order],
        by_pair.indptr.astype(np.uint64),
        by_pair.indices.astype(np.uint32),
        by_pair.data,
    )


def _strips(cols: np.ndarray) -> np.ndarray:
    """Each pair's strip of columns. A product does one at a time, which then stays in the cache."""
    n = int(cols.max(initial=0)) + 1
    count = np.clip(len(cols) // (n * _IN_STRIP), 1, _MOST_STRIPS) if n > _CACHED else 1
    return (cols // max(n // count + 1, _NARROWEST)).astype(np.uint16)


@kernel
def _aligned(count: int | np.int64) -> np.ndarray:
    """Rows of lanes that start on a multiple of their size, which is faster to load."""
    spare = np.empty((count + 1) * LANES, np.float32)
    skip = -(np.int64(spare.ctypes.data) // 4) % LANES
    return spare[skip : skip + count * LANES].reshape(count, LANES)


@kernel
def _add_up(layout: Layout, weights: np.ndarray, sums: np.ndarray, squares: np.ndarray) -> None:
    """Store the `sums` of the pairs that have many values, and add all pairs' `squares`."""
    starts, _, terms, _, offsets, times, values = layout
    stored, part = 0, np.empty((1, LANES), np.float32)
    for run in range(len(terms)):
        total = splat(0.0)  # Sums over one run are short, which keeps float32 accurate.
        for pair in range(starts[run], starts[run + 1]):
            entry = splat(0.0)
            for e in range(offsets[pair], offsets[pair + np.uint64(1)]):
                entry = multiply_add(load(weights, times[e]), splat(values[e]), entry)
            total = multiply_add(entry, entry, total)
            if not terms[run]:
                store(sums, stored, entry)
                stored += 1
        store(part, 0, total)
        for lane in range(LANES):
            squares[lane] += part[0, lane]


@kernel
def _add_product(
    layout: Layout, weights: np.ndarray, sums: np.ndarray, x: np.ndarray, y: np.ndarray
) -> None:
    """y += M x, for symmetric matrices given by their upper triangles."""
    starts, rows, terms, cols, offsets, times, values = layout
    stored, one, two, three = 0, np.uint64(1), np.uint64(2), np.uint64(3)
    for run in range(len(rows)):
        own, total = load(x, rows[run]), load(y, rows[run])
        e, count = offsets[starts[run]], np.uint64(terms[run])
        for pair in range(starts[run], starts[run + 1]):
            if count:  # Written out, since a loop this short costs more than its work.
                entry = multiply_add(load(weights, times[e]), splat(values[e]), splat(-0.0))
                if count > one:
                    entry = multiply_add(
                        load(weights, times[e + one]), splat(values[e + one]), entry
                    )
                if count > two:
                    entry = multiply_add(
                        load(weights, times[e + two]), splat(values[e + two]), entry
                    )
                if count > three:
                    last = e + three
                    entry = multiply_add(load(weights, times[last]), splat(values[last]), entry)
                e += count
            else:
                entry = load(sums, stored)
                stored += 1
            j = cols[pair]
            total = multiply_add(entry, load(x, j), total)
            store(y, j, multiply_add(entry, own, load(y, j)))
        store(y, rows[run], total)


@kernel
def _dot(x: np.ndarray, y: np.ndarray, out: np.ndarray, row: int) -> None:
    total = splat(0.0)
    for i in range(len(x)):
        total = multiply_add(load(x, i), load(y, i), total)
    store(out, row, total)


@kernel
def _tridiagonal_norm(diagonal: np.ndarray, squares: np.ndarray, lane: int) -> float:
    """The spectral norm of Lanczos's tridiagonal M, whose off-diagonal is given by its `squares`.

    It is the least x for which x - M and x + M are both positive definite, found by bisection.
    """
    low = high = 0.0
    for k in range(len(diagonal)):
        high = max(high, abs(diagonal[k, lane]) + 2 * np.sqrt(squares[k + 1, lane]))
    high *= 2
    for _ in range(_HALVINGS if high > 0 else 0):
        x = (low + high) / 2
        above = below = least = 1.0
        for k in range(len(diagonal)):
            above = x - diagonal[k, lane] - squares[k, lane] / above
            below = x + diagonal[k, lane] - squares[k, lane] / below
            least = min(least, above, below)
        low, high = (low, x) if least > 0 else (x, high)
    return high


@kernel
def contrast_norms(
    layout: Layout, guess: np.ndarray, contrasts: np.ndarray, steps: int, tolerance: float
) -> np.ndarray:
    """For each row c of `contrasts`, two norms of the sum of c[t] times snapshot t.

    The result has shape (2, count): the spectral norm as `steps` Lanczos steps from the unit vector
    `guess` find it, and the sum of squares over the pairs. If only the largest norm matters, give a
    `tolerance`: the steps end once it grows by less than that share.
    """
    count, length = contrasts.shape
    out, stored = np.zeros((2, count + LANES)), np.int64(0)
    for run in range(len(layout.terms)):
        if not layout.terms[run]:
            stored += np.int64(layout.starts[run + 1] - layout.starts[run])
    weights, sums = _aligned(length), _aligned(stored)
    factors = np.empty((3, LANES), np.float32)
    x, y = _aligned(len(guess)), _aligned(len(guess))
    diagonal = np.empty((steps, LANES), np.float32)
    squares = np.zeros((steps + 1, LANES), np.float32)
    for first in range(0, count, LANES):
        used = min(LANES, count - first)
        for t in range(length):
            for lane in range(LANES):
                weights[t, lane] = contrasts[first + lane, t] if lane < used else 0
        _add_up(layout, weights, sums, out[1, first:])
        for i in range(len(x)):
            store(x, i, splat(guess[i]))
            store(y, i, splat(0.0))
        largest = 0.0
        for k in range(steps):
            _add_product(layout, weights, sums, x, y)
            _dot(x, y, diagonal, k)
            for lane in range(LANES):
                factors[0, lane] = -diagonal[k, lane]
            for i in range(len(x)):
                store(y, i, multiply_add(load(factors, 0), load(x, i), load(y, i)))
            _dot(y, y, squares, k + 1)
            for lane in range(LANES):
                size = np.sqrt(squares[k + 1, lane])
                factors[1, lane], factors[2, lane] = 1 / size if size > 1e-15 else 0.0, -size
            for i in range(len(x)):
                previous = load(x, i)
                store(x, i, multiply_add(load(factors, 1), load(y, i), splat(0.0)))
                store(y, i, multiply_add(load(factors, 2), previous, splat(0.0)))
            if tolerance or k == steps - 1:
                before = largest
                for lane in range(used):
                    out[0, first + lane] = _tridiagonal_norm(diagonal[: k + 1], squares, lane)
                    largest = max(largest, out[0, first + lane])
                if largest <= (1 + tolerance) * before:
                    break
    return out[:, :count]
