"""The account of a detection in a table of signals."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from skgraphcp._explain import words
from skgraphcp._explain.explanation import Account, Group, change_table
from skgraphcp._explain.graphs import CLEARLY, MOST_TIES
from skgraphcp._stats.auto.totals import running_totals, with_rates
from skgraphcp._stats.explain.sides import Sides
from skgraphcp._stats.explain.signals import MEASURES, compare_signals, most_moved

# The chance that any signal is said to stand out by chance alone.
_CHANCE = 0.05
# Comparing correlations costs the square of this.
_MOST_SIGNALS = 1000
_NOUNS = "signal", "signals"


def account_for_signals(signals: pd.DataFrame, sides: Sides, seen_in: str | None) -> Account:
    """`seen_in` is the measure in which the detector saw the change, if it says. That leads."""
    values, names, rates = signals.to_numpy(), signals.columns, signals.columns[:0]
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
    stepped = names[found.wandering | names.isin(rates)]
    clauses = [
        _clause(kind, vertices[vertices["role"] == kind], totals, ties, stepped, count, rates)
        for kind in order[:2]
    ]
    what, who = [*clauses, "", ""][:2]
    return Account(totals, vertices, ties, groups, what, who, found.views)


def _group(names: pd.Index, members: np.ndarray, correlations: np.ndarray) -> Group:
    first, second = members[np.array(np.triu_indices(len(members), 1))]
    before, after = pd.DataFrame(correlations[:, first, second]).mean(axis=1)
    return Group.of(names[members].tolist(), before, after)


def _pair(one: Any, other: Any, stepped: pd.Index) -> str:
    plain, steps = ([name for name in (one, other) if (name in stepped) == own] for own in (0, 1))
    parts = [words.named(plain, _NOUNS)] if plain else []
    return " and ".join(parts + ([f"the steps of {words.named(steps, _NOUNS)}"] if steps else []))


def _clause(
    kind: str,
    own: pd.DataFrame,
    totals: pd.DataFrame,
    ties: pd.DataFrame,
    stepped: pd.Index,
    count: int,
    rates: pd.Index,
) -> str:
    """The spread and the correlations of the `stepped` signals are those of their steps."""
    names, (before, after) = own.index.tolist(), own.iloc[0][["before", "after"]]
    if kind == "correlation":
        low, high = totals.loc["mean correlation", ["before", "after"]]
        (one, other), (before, after) = ties.index[0], ties.iloc[0][["before", "after"]]
        pair = f"{_pair(one, other, stepped)}, from {before:z.2f} to {after:z.2f}"
        if count > 2 and 2 * len(names) > count and abs(high - low) >= 0.05:
            verb = "rose" if high > low else "fell"
            of = " of the steps" * (2 * len(stepped) > count)
            mean = f"the mean correlation{of} {verb} from {low:z.2f} to {high:z.2f}"
            return f"{mean}, most of all between {pair}"
        leaders = words.named(names, _NOUNS)
        return f"the correlations of {leaders} moved, most of all between {pair}"
    measure = "rate" if names[0] in rates and kind == "level" else kind
    subject = f"the {measure} of {words.named(names[:1], _NOUNS)}"
    subject += "'s steps" * (names[0] in stepped and kind == "spread")
    if measure == "rate" and before + after < 0:
        subject = f"the rate at which {words.named(names[:1], _NOUNS)} falls"
        before, after = -before, -after
    text = words.moved(subject, before, after, share=kind == "spread")
    if rest := names[1:]:
        along = (np.sign(own["change"]) == np.sign(after - before)).all()
        verb = ("rose" if after > before else "fell") if along else "moved"
        others = f"{'that' if len(rest) == 1 else 'those'} of {words.named(rest, _NOUNS, 2)}"
        text += f", and {others} {verb} too"
    return text
