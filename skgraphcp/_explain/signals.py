"""The account of a detection in a table of signals."""

import numpy as np
import pandas as pd
from scipy import special

from skgraphcp._explain.explanation import Account, Group, change_table
from skgraphcp._explain.graphs import CLEARLY, MOST_TIES
from skgraphcp._explain.signal_words import SignalWords
from skgraphcp._stats.auto.totals import running_totals, with_rates
from skgraphcp._stats.explain.sides import Sides
from skgraphcp._stats.explain.signals import MEASURES, compare_signals, most_moved

# The chance that any signal is said to stand out by chance alone.
_CHANCE = 0.05
# Comparing correlations costs the square of this.
_MOST_SIGNALS = 1000


def account_for_signals(signals: pd.DataFrame, sides: Sides, seen_in: str | None) -> Account:
    """`seen_in` is the measure in which the detector saw the change, if it says. That leads."""
    values, names = signals.to_numpy(), signals.columns.to_flat_index()
    rates = names[:0]
    if seen_in in MEASURES:  # As the detector saw them.
        values, rates = with_rates(signals), names[running_totals(signals)]
    values = values[sides.rows]
    if len(names) > _MOST_SIGNALS:
        kept = most_moved(values, sides, _MOST_SIGNALS)
        values, names = values[:, kept], names[kept]
    found, count = compare_signals(values, sides), len(names)
    bar = max(-special.ndtri(_CHANCE / 6 / count), CLEARLY)
    deviates = abs(found.deviates)
    lead = MEASURES.index(seen_in) if seen_in in MEASURES else None
    # The detector has tested its own measure, so there the leaders need not pass the bar again.
    leaders = deviates > np.maximum(2, deviates.max(axis=1, keepdims=True) / 2)
    favoured = deviates + (bar - 2) * (np.arange(3) == lead)[:, None] * leaders
    best, own = favoured.argmax(axis=0), np.arange(count)
    measure, scores = np.take(MEASURES, best).astype(object), favoured[best, own]
    roles = np.where(scores > bar, measure, "")
    vertices = change_table(
        found.means[best, :, own].T, names.rename("vertex"), scores, role=roles, measure=measure
    )

    first, second = np.triu_indices(count, 1)
    surprise = abs(found.pair_deviates[first, second])
    top = np.argsort(-surprise, kind="stable")[:MOST_TIES]
    pairs = pd.MultiIndex.from_arrays(
        [names[first[top]], names[second[top]]], names=["source", "target"]
    )
    ties = change_table(found.correlations[:, first[top], second[top]], pairs, surprise[top])
    rows = 3 if count > 1 else 2
    overall = pd.DataFrame(found.means[:rows].reshape(2 * rows, count)).mean(axis=1).to_numpy()
    quantities = pd.Index([f"mean {name}" for name in MEASURES[:rows]], name="quantity")
    totals = change_table(overall.reshape(rows, 2).T, quantities, favoured[:rows].mean(axis=1))
    groups = [_group(names, members, found.correlations) for members in found.groups(bar)]

    kinds = vertices["role"][vertices["role"] != ""]
    order = sorted(kinds.unique(), key=lambda kind: kind != seen_in)
    stepped, drifted = names[found.wandering | names.isin(rates)], found.wandering & ~found.jumped
    tell = SignalWords(totals, ties, count, stepped, rates, names[drifted], sides)
    clauses = [tell.clause(kind, vertices[vertices["role"] == kind]) for kind in order[:2]]
    what, who = [*clauses, "", ""][:2]
    if not what and lead is not None:
        top = deviates[lead].argmax()
        who = tell.lead(MEASURES[lead], names[top], *found.means[lead, :, top])
    return Account(totals, vertices, ties, groups, what, who, found.views)


def _group(names: pd.Index, members: np.ndarray, correlations: np.ndarray) -> Group:
    first, second = members[np.array(np.triu_indices(len(members), 1))]
    before, after = pd.DataFrame(correlations[:, first, second]).mean(axis=1)
    return Group.of(names[members].tolist(), before, after)
