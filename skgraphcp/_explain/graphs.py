"""The account of a detection in a series of graphs."""

from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._containers import EdgeTable, GraphSeries
from skgraphcp._explain import graph_words, words
from skgraphcp._explain.explanation import Account, Group, change_table
from skgraphcp._stats.auto.graph_views import GraphViews
from skgraphcp._stats.explain.groups import closeness, find_groups, find_moves_between_groups
from skgraphcp._stats.explain.jumps import largest_jumps
from skgraphcp._stats.explain.leaders import BESIDE_FIRST
from skgraphcp._stats.explain.movers import Moves, find_moves
from skgraphcp._stats.explain.sides import Sides
from skgraphcp._stats.pairs import Pairs, by_vertex, highest, is_active

MOST_TIES = 10_000
# A total is told if it moved by this many standard errors and by this share.
CLEARLY, _LEAST_SHARE = 3.0, 0.05
# A volume that moved by this factor is told in any case, or the words would belie the table.
_PLAINLY = 2.0
_ACTIVE, _NEW = "active vertices", "share of new ties"
# These views help to date only their own detections.
_NARROW = ("local", "hub", "churn")


def account_for_graphs(
    graphs: GraphSeries, sides: Sides, view: str | None, burst: np.ndarray | None
) -> Account:
    """`burst` has the vertex scores of a detector that saw a local burst or a hub."""
    hub = None if burst is None or view != "hub" else int(np.nanargmax(burst))
    burst = burst if hub is None else None
    edges, names = graphs._edges.take(sides.rows), graphs.vertices
    source = GraphViews(edges, [], sides.rows, 0, graphs.sides)
    tamed = source.pairs.sizes()
    raw = source.pairs if edges.weights is None else source.pairs.holding(edges.weights)
    busy = by_vertex(edges, tamed.table.data, tamed.table.data)
    moves = find_moves(source.pairs, busy, sides)
    ties = _ties(raw, moves.ties, sides, names)
    moves = moves._replace(ties=np.empty(0))  # They are as many as the pairs.
    strengths = raw.summed(sides.means)
    sizes = strengths if tamed is source.pairs else raw.summed(lambda one: abs(sides.means(one)))
    active = np.flatnonzero(np.isfinite(moves.scores))
    if burst is not None and np.nanmax(burst) > 0:
        burst = np.nan_to_num(burst)
        moves = moves._replace(scores=burst, clear=burst >= BESIDE_FIRST * burst.max())
    roles = _roles(sizes, moves)
    vertices = change_table(
        strengths[:, active],
        names[active].rename("vertex"),
        moves.scores[active],
        role=roles[active],
    )

    movers = np.flatnonzero(moves.clear)
    found = [closeness(one, raw, sides, sizes) for one in find_groups(tamed, busy, sides, movers)]
    groups = [Group.of(names[one.members].tolist(), one.before, one.after) for one in found]
    totals, told, sure = _totals(graphs, edges, sides)

    changers = np.flatnonzero(roles == "changed partners")
    routes = find_moves_between_groups(raw, sides, sizes, changers) if len(changers) else []
    routed = sum(len(route[0]) for route in routes)
    # A group that a member leaves or joins has not itself drawn apart or together.
    replaced = 2 * np.isin(roles, ("left", "arrived")).sum() > len(movers)
    tie, flood = graph_words.flood(raw, sides, names) if told else ([], "")
    # That clause says what the tie's two ends did, unless they came or went.
    said = vertices.index.isin(tie) & ~vertices["role"].isin(["left", "arrived"])
    # Where most vertices appear only once, such as patients, their coming and going is no news.
    times = np.array([np.count_nonzero(busy[one], axis=0) for one in (~sides.late, sides.late)])
    if burst is None and 2 * np.count_nonzero(times.sum(axis=0) == 1) > times.any(axis=0).sum():
        once = np.where(roles == "left", times[0], times[1] * (roles == "arrived")) == 1
        said |= vertices.index.isin(names[once])
    story, who = "", graph_words.who(vertices[~said], int((abs(strengths[0]) > 0).sum()))
    if hub is not None:
        story = graph_words.reach(edges, sides, hub, names)
    elif 2 * routed > len(movers) and len(routes) <= 2:
        story = graph_words.route(routes, names)
    elif groups and burst is None and (not sure or 2 * len(changers) > len(movers)):
        story = graph_words.two_groups(found, raw, sides, sizes, names)
    closer = burst is not None and groups and groups[0].after > groups[0].before
    if groups and not story and (closer or not (sure or replaced)):
        members = found[0].members
        ranked = members[np.argsort(-abs(strengths[:, members]).sum(axis=0), kind="stable")]
        story = graph_words.group(groups[0], names[ranked].tolist())
    if view == "churn":
        totals, story = _with_churn(totals, graphs, sides)
    volume = told or "the volume did not clearly change"
    what = f"{story}; {volume}" if story else volume if told or who else ""
    leading = vertices["role"][(vertices["role"] != "") & ~said].value_counts().index[:1]
    against = ("left", "quieter") if totals["change"].iloc[0] > 0 else ("arrived", "busier")
    if told and not story and leading.isin(against).any():
        who = f"even so, {who}"
    who = "; ".join(filter(None, [flood, who]))
    if who and not story and not told:
        what, who = f"{who}; {volume}", ""
    own = "local" if burst is not None else view
    used = [name for name in GraphViews.NAMES if name == own or name not in _NARROW]
    views = [one for name in used for one in source.build(name, None)]
    return Account(totals, vertices, ties, groups, what, who, [one.products() for one in views])


def _with_churn(
    totals: pd.DataFrame, graphs: GraphSeries, sides: Sides
) -> tuple[pd.DataFrame, str]:
    """The totals, headed by the share of ties that the graph before lacked; and a clause on it."""
    seen = np.flatnonzero(graphs.observed)
    earlier = seen[(seen.searchsorted(sides.rows) - 1).clip(0)]
    earlier[sides.rows == seen[0]] = seen[1]  # The first graph has only a later neighbour.
    shares = np.zeros((len(earlier), 1))
    for share, *times in zip(shares, sides.rows, earlier, strict=True):
        own, other = (graphs._edges.matrix(time) != 0 for time in times)
        share[:] = (own.nnz - own.multiply(other).nnz) / max(own.nnz, 1)
    before, after = means = sides.means(shares)
    row = change_table(means, pd.Index([_NEW], name="quantity"), np.ones(1))
    verb = "rose" if after > before else "fell"
    return pd.concat([row, totals]), f"the {_NEW} {verb} from {before[0]:.0%} to {after[0]:.0%}"


def _ties(raw: Pairs, scores: np.ndarray, sides: Sides, names: pd.Index) -> pd.DataFrame:
    """The pairs that changed most, of those that the two means see."""
    seen = raw.each(lambda table: abs(sides.means(table)).sum(axis=0)) > 0
    scores[~seen] = -np.inf
    top = highest(scores, MOST_TIES)
    chosen = raw.take(top)
    index = pd.MultiIndex.from_arrays(
        [names[end] for end in chosen.ends], names=["source", "target"]
    )
    return change_table(sides.means(chosen.table), index, scores[top])


def _roles(sizes: np.ndarray, moves: Moves) -> np.ndarray:
    before, after = sizes
    grew = after > before
    # One that kept its level while the rest fell stands out, but did not grow.
    by_total = moves.by_total & (grew == (after > moves.growth * before))
    # The scores rest on tamed weights, which make little of a flood on one tie.
    by_total |= (after > _PLAINLY * max(moves.growth, 1) * before) | (
        _PLAINLY * after < min(moves.growth, 1) * before
    )
    roles = np.select(
        [after == 0, before == 0, by_total & grew, by_total, ~moves.by_total],
        ["left", "arrived", "busier", "quieter", "changed partners"],
        "",
    )
    return np.where(moves.clear, roles, "").astype(object)


def _totals(graphs: GraphSeries, edges: EdgeTable, sides: Sides) -> tuple[pd.DataFrame, str, bool]:
    """The table, a clause on the totals that moved, and whether any did so clearly."""
    weights = edges.weights
    counted = weights is None or (not (weights % 1).any() and (weights > 0).all())
    volume = "interactions" if counted else "total weight"
    columns: dict[Any, np.ndarray] = {volume: np.bincount(edges.steps(), weights, len(edges))}
    columns |= {"ties": edges.sizes(), _ACTIVE: is_active(edges).sum(axis=1)}
    for category, layer in graphs._layers.items():
        own = layer.take(sides.rows)
        columns[f"{volume} in {category}"] = np.bincount(own.steps(), own.values(), len(own))
    table = np.array(list(columns.values()), float).T
    # Logs, since a busy regime also varies more, and a few heavy weights should not decide.
    logs = np.arcsinh(table / np.maximum(abs(table).mean(axis=0) / 2, 1e-300))
    means, deviates = sides.means(table), abs(sides.deviates(logs))
    totals = change_table(means, pd.Index(list(columns), name="quantity"), deviates)
    large = abs(means[1] - means[0]) > _LEAST_SHARE * abs(means[0])
    clear = [name for name, ok in zip(columns, large & (deviates > CLEARLY), strict=True) if ok]
    unit, clauses = words.per_step(graphs.times), list[str]()
    near, (jump,) = largest_jumps(logs[:, :1], sides, table[:, :1])
    hidden = volume not in clear or jump * (means[1, 0] - means[0, 0]) < 0
    if hidden and abs(jump) > CLEARLY and abs(near[1, 0] - near[0, 0]) > _LEAST_SHARE * near[0, 0]:
        subject = volume if counted else f"the {volume}"
        return totals, words.moved(subject, near[0, 0], near[1, 0], f"{unit} at first"), True
    first = next((name for name in clear if name != _ACTIVE), None)
    low, high = sorted(means[:, 0])
    if not first and 0 <= _PLAINLY * low < high:
        first = volume
    for name in filter(None, [first, _ACTIVE if _ACTIVE in clear else None]):
        subject = (
            name
            if name.startswith("interactions")
            else f"the {'number of ' * (name in ('ties', _ACTIVE))}{name}"
        )
        before, after = totals.loc[name, ["before", "after"]]
        clause = words.moved(subject, before, after, unit * (not clauses), share=not clauses)
        clauses.append(clause + " (though the volume varies widely)" * (not clear))
    return totals, ", and ".join(clauses), bool(clear)
