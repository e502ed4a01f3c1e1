"""Whether two findings that meet in time move the same vertices or signals."""

from dataclasses import replace

import numpy as np

from skgraphcp._stats.auto.movement import Clock
from skgraphcp._stats.auto.tidy import Finding
from skgraphcp._stats.auto.view import View, inner_products
from skgraphcp._stats.cycles import repeating_part

# Two moves lie along one line from this cosine on.
_ALIKE = 0.5
# The rows on each side that they are set against, at least and at most. More would show drift.
_FEWEST, _MOST = 10, 100


def same_line(views: list[View], clock: Clock, one: Finding, other: Finding) -> bool:
    """False only if both moves are clear when fitted together, and have different directions."""
    length, views = len(clock.positions), [v for v in views if v.name in (one.view, other.view)]
    # The edge of any change shows in bursts and churn, and a jump of level in the spread.
    if any(v.longest or v.between or (v.turbulent and one.view != other.view) for v in views):
        return True
    if (clock.period or 1) > 4 * _MOST and all(v.turbulent for v in views):
        # So long a cycle is too costly to fit here.
        views = [
            replace(v, features=v.features - repeating_part(v.features, clock.phases))
            for v in views
        ]
        clock = replace(clock, period=None)
    edges = np.array([at for at in (*one[:2], *other[:2]) if at < length])
    reach = max(int(np.clip(np.ptp(edges), _FEWEST, _MOST)), clock.period or 1)
    rows = np.flatnonzero(abs(np.arange(length)[:, None] + 0.5 - edges).min(axis=1) < reach)
    shapes = [(rows >= own.start) & (rows < own.stop) for own in (one, other)]
    known = np.column_stack([*shapes, clock.levels()[rows]])
    fit, moves, least = np.linalg.pinv(known), np.zeros((2, 2)), np.zeros(2)
    errors, free = fit[:2] @ fit[:2].T, max(len(rows) - np.vdot(known, fit.T), 1)
    for view in views:
        products = inner_products(view.features[rows])
        noise = max(products.trace() - np.vdot(known, products @ fit.T), 0) / free
        moves += fit[:2] @ products @ fit[:2].T / (noise + view.floor[rows].mean()) - errors
        # Signals may wander, and then many rows are no surer than one.
        least += 1 if view.turbulent else errors.diagonal()
    if not (moves.diagonal() > least).all():
        return True
    cosine = abs(moves[0, 1]) / np.sqrt(moves.diagonal().prod())
    # An episode and a change that start together may as well be two changes, one at each edge.
    # They are, if the moves at those edges have less in common than these two.
    opens = one.stop < other.stop == length and abs(other.start - one.start) <= one.slack
    edges_alike = abs(moves[0].sum()) / np.sqrt(moves[0, 0] * max(moves.sum(), 1e-300))
    return bool(cosine >= _ALIKE or (opens and edges_alike < cosine))
