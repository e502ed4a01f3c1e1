"""A few features of each subject at each time.

Every feature treats all times alike. One that differed near the ends, as a running median does,
would differ there in every subject, and so pass for a shared change.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from skgraphcp._containers import EdgeTable
from skgraphcp._stats.auto.cleaning import filled
from skgraphcp._stats.auto.graph_views import GraphViews
from skgraphcp._stats.auto.moments import row_products
from skgraphcp._stats.auto.view import usual_step

# A view with more features is reduced to this many principal components.
_MOST_FEATURES = 16
# A spread or a correlation needs a few rows to mean anything.
_FEWEST_ROWS = 4
# Values are cut back to this many times the distance from their median to the 95% point, and
# steps to this many usual steps, so that one wild value is no change.
_WILD, _WILD_STEP = 2.0, 2.5


class Features(NamedTuple):
    """`tables` has one of shape (T, d) for each subject. If `aligned`, their columns correspond."""

    name: str
    tables: list[np.ndarray]
    aligned: bool
    narrowest: int = 1


def of_signals(subjects: Sequence[np.ndarray], rng: np.random.Generator) -> list[Features]:
    """Level, spread and correlation, for tables with the same columns. They may have NaN."""
    levels, steps = zip(*map(_levels_and_steps, subjects), strict=True)
    ends, missing = np.cumsum(list(map(len, subjects)))[:-1], np.isnan(np.vstack(steps))
    units = np.nan_to_num(np.vstack(steps))
    spread = np.where(missing, np.nan, np.abs(units))
    views = [("level", np.vstack(levels), 1), ("spread", spread, _FEWEST_ROWS)]
    if np.count_nonzero(units.any(axis=0)) > 1:
        products = row_products(units)
        products[missing.all(axis=1)] = np.nan
        views.append(("correlation", products, _FEWEST_ROWS))
    return [
        Features(name, _reduced(list(map(_centred, np.split(rows, ends))), rng), True, narrowest)
        for name, rows, narrowest in views
    ]


def _levels_and_steps(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Both in units of the usual step. A step across a gap is NaN."""
    levels = filled(values)
    levels -= np.median(levels, axis=0)
    still = np.ptp(levels, axis=0) <= 1e-13 * np.abs(np.nan_to_num(values)).max(axis=0)
    levels /= np.where(still, np.inf, usual_step(levels))
    limit = _WILD * np.quantile(np.abs(levels), 0.95, axis=0)
    limit[limit == 0] = np.inf
    steps = np.diff(np.where(np.isnan(values), np.nan, levels), axis=0, prepend=np.nan)
    return levels.clip(-limit, limit), steps.clip(-_WILD_STEP, _WILD_STEP)


def _centred(table: np.ndarray) -> np.ndarray:
    """With 0, the mean, in place of NaN."""
    means = np.nansum(table, axis=0) / np.isfinite(table).sum(axis=0).clip(1)
    return np.nan_to_num(table - means)


def of_graphs(
    pairs: Sequence[tuple[EdgeTable, np.ndarray]], rng: np.random.Generator
) -> list[Features]:
    """Volume, activity, ties and communities, from each subject's observed graphs and mask."""
    subjects, observed = zip(*pairs, strict=True)
    snapshots = (one.snapshot(t) for one in subjects for t in range(len(one)))
    edges = EdgeTable.from_snapshots(snapshots, n=subjects[0].n, directed=subjects[0].directed)
    source, ends = (
        GraphViews(edges, [], np.arange(len(edges)), 0),
        np.cumsum([0, *map(len, subjects)]),
    )
    result = []
    for name in ("volume", "activity", "ties", "communities"):
        rows = source.build(name, None)[0].features
        tables = []
        parts = _reduced([rows[start:stop] for start, stop in pairwise(ends)], rng)
        for part, seen in zip(parts, observed, strict=True):
            table = np.full((len(seen), part.shape[1]), np.nan)
            table[seen] = part
            tables.append(filled(table))
        result.append(Features(name, tables, True))
    return result


def _reduced(tables: list[Any], rng: np.random.Generator) -> list[np.ndarray]:
    """The scores of dense or sparse tables on their common principal components.

    Each table is centred on its own. The components ignore the order of the rows, so choosing them
    makes up no change.
    """

    def scores(directions: np.ndarray) -> list[np.ndarray]:
        return [_centred(table @ directions) for table in tables]

    width = tables[0].shape[1]
    if width <= _MOST_FEATURES:
        return scores(np.eye(width))
    # Power iteration from random times, not random columns, so the columns' order does not matter.
    # Each subject needs its own: a common start would leave a common trace.
    parts = [_centred(rng.standard_normal((one.shape[0], _MOST_FEATURES))) for one in tables]
    for _ in range(4):
        pulled = sum(table.T @ part for table, part in zip(tables, parts, strict=True))
        directions, sizes, _ = np.linalg.svd(pulled, full_matrices=False)
        parts = scores(directions * (sizes > 1e-12 * sizes[0]))
    return parts
