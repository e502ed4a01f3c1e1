"""Put one event into a real network."""

import itertools

import numpy as np
import pandas as pd

from skgraphcp import GraphSeries

KINDS = ("swap roles", "leave", "half the rows", "chatter")


def plant(graphs, kind, at, rng):
    """The graphs with an event from index `at`, and its vertices, which were active around then."""
    rows = graphs.to_frame()
    near, later = rows[(rows.time - at).abs() <= 3], rows.time >= at
    active = rng.permutation(np.union1d(near.source, near.target))
    third = active[: max(len(active) // 3, 2)]
    if kind == "swap roles":
        roles = dict(zip(third, np.roll(third, 1), strict=True))
        for end in ("source", "target"):
            rows.loc[later, end] = rows.loc[later, end].map(lambda name: roles.get(name, name))
    elif kind == "leave":
        rows = rows[~(later & (rows.source.isin(third) | rows.target.isin(third)))]
    elif kind == "half the rows":
        rows = rows[~later | (rng.random(len(rows)) < 0.5)]
    else:
        pairs = itertools.product((at, at + 1), itertools.combinations(active[:10], 2))
        chat = [(time, *pair, rows.weight.median()) for time, pair in pairs]
        rows = pd.concat([rows, pd.DataFrame(chat, columns=rows.columns)])
    span = {"freq": 1, "start": 0, "end": len(graphs)}
    planted = GraphSeries.from_edges(rows, weight="weight", vertices=graphs.vertices, **span)
    return planted, active[:10] if kind == "chatter" else third


def free_times(graphs, marks, tolerance):
    """Times away from the ends and from the known events, at which there is something to change."""
    times, sizes = np.arange(len(graphs)), np.array([graph.nnz for graph in graphs])
    clear = np.abs(times[:, None] - marks).min(axis=1) > tolerance + 1
    inside = (times >= 0.15 * len(times)) & (times <= 0.85 * len(times))
    return times[clear & inside & (sizes > 0)]
