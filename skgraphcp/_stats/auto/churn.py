"""The churn view: how many of the ties are replaced from one time to the next."""

import numpy as np
from scipy import sparse

from skgraphcp._stats.auto.view import View
from skgraphcp._stats.pairs import Pairs, column_parts


def churn_view(shares: sparse.csr_array, counts: np.ndarray, at: np.ndarray, few: float) -> View:
    """The share of its ties that each graph keeps from the one before, as an angle.

    `shares` has the signed root of each pair's share of the volume, and `counts` the numbers of
    ties, at the times `at`. Losing a share `few` of the kept ties is of no interest.
    """
    kept, whole = np.zeros(len(counts)), np.zeros(len(counts))
    for _, part in column_parts(shares):
        kept[1:] += (part[1:] * part[:-1]).maximum(0).sum(axis=1)
        whole += part.power(2).sum(axis=1)
    kept = (kept / np.sqrt(whole * np.roll(whole, 1)).clip(1e-300)).clip(max=1)
    ties, gaps = np.minimum(counts, np.roll(counts, 1)).astype(float), np.diff(at, prepend=at[0])
    # Nothing is known of churn at the start, across a gap, or beside an empty graph.
    known = (ties > 0) & (gaps == np.median(gaps))
    if not known.any():
        return View("churn", np.zeros((len(at), 1)), np.ones(len(at)), between=True)
    kept = np.interp(at, at[known], kept[known])
    usual, counting = np.median(kept[known]), 1 / (4 * ties.clip(1))
    # One tie moves the angle furthest where nearly all ties are kept, or nearly none.
    one_tie = counting / (1 + ties * np.minimum(kept * (1 - kept), usual * (1 - usual)))
    least = float(_angle(usual * (1 - few)) - _angle(usual)) ** 2
    floor = np.where(known, one_tie, 1)
    return View("churn", _angle(kept)[:, None], floor, (counting * known,), least, between=True)


def churn_scores(shares: Pairs, contrast: np.ndarray) -> np.ndarray:
    """How far each vertex's churn changed along a contrast, or leapt where that begins."""
    rows = np.flatnonzero(contrast[1:]) + 1
    moved = np.zeros((len(rows), shares.n))
    for part in shares.parts():
        steps = (part.table[rows] - part.table[rows - 1]).power(2)
        for row in range(len(rows)):
            moved[row] += part.at_ends(steps[[row]].toarray()[0])
    moved -= moved.mean(axis=0)
    leap = moved[np.argmax(contrast[rows] > 0)].clip(0)
    noise = moved.var(axis=0)
    return ((contrast[rows] @ moved) ** 2 + leap**2) / (noise + noise.mean() + 1e-300)


def _angle(kept: np.ndarray | np.floating) -> np.ndarray:
    """It grows with churn, and has the variance 1 / (4 ties) at any share, if ties act alone."""
    return np.arccos(np.sqrt(kept))
