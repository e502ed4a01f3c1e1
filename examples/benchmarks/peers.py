"""Other libraries' and papers' detectors, as functions that return the changes' indices."""

import numpy as np
import ruptures
from changeforest import changeforest
from skchange.detectors import SeededBinarySegmentation
from skchange.interval_scorers import CostChangeScore, L2Cost

from skgraphcp import GraphDistanceSeries, GraphInvariantSeries


def features(graphs, kind, period):
    """Rows for the observed graphs, with any cycle taken out of their mean and spread."""
    if kind == "invariants":
        table = GraphInvariantSeries().fit_transform(graphs).dropna().to_numpy(copy=True)
    else:
        rows, cols = np.triu_indices(graphs.n_vertices, 1)
        table = graphs.to_numpy()[graphs.observed][:, rows, cols]
    for phase in range(period or 1):
        rows = table[phase :: period or 1]
        rows -= rows.mean(axis=0)
        rows /= rows.std(axis=0 if kind == "invariants" else None) + 1e-12
    if kind == "invariants":
        return table / (np.diff(table, axis=0).std(axis=0) + 1e-12)
    # A rotation into T columns leaves every squared distance as it was, and is far quicker.
    values, vectors = np.linalg.eigh(table @ table.T)
    return np.ascontiguousarray(vectors * np.sqrt(values.clip(0)))


def penalty(table, level):
    """The usual gain of a split in pure noise, plus `level` of its deviations."""
    gains = (np.diff(table, axis=0) ** 2).sum(axis=1) / 2
    return gains.mean() + level * gains.std()


def with_ruptures(table, level, min_size):
    search = ruptures.KernelCPD(kernel="linear", min_size=min_size).fit(table)
    return np.array(search.predict(pen=penalty(table, level))[:-1], int)


def with_skchange(table, level, min_size):
    search = SeededBinarySegmentation(
        CostChangeScore(L2Cost()), penalty=penalty(table, level), min_subinterval_length=min_size
    )
    return np.asarray(search.fit(table).predict(table), int)


def with_changeforest(table):
    return np.array(changeforest(np.ascontiguousarray(table)).split_points(), int)


def products(signals):
    """Rows whose mean is the correlation of each pair of signals."""
    scores = (signals - signals.mean(axis=0)) / signals.std(axis=0)
    rows, cols = np.triu_indices(scores.shape[1], 1)
    return np.ascontiguousarray(scores[:, rows] * scores[:, cols])


def deltacon(graphs, period=None):
    """How many moving-range sigmas each similarity lies below the median. Koutra's limit is 3.

    With a cycle, a graph is compared with the one a cycle earlier, and judged within its phase.
    """
    step, sigmas = period or 1, np.empty(len(graphs))
    for phase in range(step):
        distances = GraphDistanceSeries(metric="deltacon").fit_transform(graphs[phase::step])
        similarity = 1 / (1 + distances["deltacon"])
        sigma = similarity.diff().abs().mean() / 1.128
        sigmas[phase::step] = (similarity.median() - similarity) / sigma
    return sigmas


def barnett_onnela(signals, rng, margin=20, n_resamples=199, alpha=0.05):
    """The largest standardised distance between covariances, bootstrapped; then each half."""
    length = len(signals)
    if length < 2 * margin:
        return np.empty(0, int)
    scores = (signals - signals.mean(axis=0)) / signals.std(axis=0)
    products = (scores[:, :, None] * scores[:, None]).reshape(length, -1)
    splits = np.arange(margin, length - margin + 1)

    def distances(rows):
        totals = rows.cumsum(axis=0)
        before, after = totals[splits - 1], totals[-1] - totals[splits - 1]
        return ((before / splits[:, None] - after / (length - splits[:, None])) ** 2).sum(axis=1)

    null = np.array([distances(rng.choice(products, length)) for _ in range(n_resamples)])
    z = (np.vstack([distances(products), null]) - null.mean(axis=0)) / null.std(axis=0)
    if (z.max(axis=1) >= z[0].max()).mean() > alpha:
        return np.empty(0, int)
    at = splits[z[0].argmax()]
    return np.r_[barnett_onnela(signals[:at], rng), at, at + barnett_onnela(signals[at:], rng)]
