"""The account of a detection in a table of signals."""

import numpy as np
import pandas as pd
from scipy import special

from skgraphcp._explain.explanation import Account, Group, change_table
from skgraphcp._explain.graphs import CLEARLY, MOST_TIES
from skgraphcp._explain.signal_words import SignalWords
from skgraphcp._stats.auto.totals import running_totals, with_rates
from skgraphcp._stats.explain.leaders import standing_out
from skgraphcp._stats.explain.levels import Surroundings
from skgraphcp._stats.explain.sides import Sides
from skgraphcp._stats.explain.signals import MEASURES, compare_signals, most_moved

# The chance that any signal is said to stand out by chance alone.
_CHANCE = 0.05
# Comparing correlations costs the square of this.
_MOST_SIGNALS = 1000


def account_for_signals(
    signals: pd.DataFrame,
    sides: Sides,
    around: Surroundings,
    seen_in: str | None,
    shares: np.ndarray | None,
) -> Account:
    """`seen_in` is the measure in which the detector saw the change, if it says. That leads.

    `shares` has each signal's part in the detection, if the detector gives them.
    """
    values, names = signals.to_numpy(), signals.columns.to_flat_index()
    rates, lead = names[:0], MEASURES.index(seen_in) if seen_in in MEASURES else None
    shares = np.zeros(len(names)) if shares is None or lead is None else np.nan_to_num(shares)
    if lead is not None:  # As the detector saw them.
        values, rates = with_rates(signals), names[running_totals(signals)]
    if len(names) > _MOST_SIGNALS:
        kept = most_moved(values[sides.rows], sides, _MOST_SIGNALS)
        values, names, shares = values[:, kept], names[kept], shares[kept]
    found = compare_signals(values[around.rows], sides, around, shifted=seen_in == "level")
    count = len(names)
    bar = max(-special.ndtri(_CHANCE / 6 / count), CLEARLY)
    clear, scores = standing_out(found, sides, bar, lead, shares)
    best, own = scores.argmax(axis=0), np.arange(count)
    measure = np.take(MEASURES, best).astype(object)
    vertices = change_table(
        found.means[best, :, own].T,
        names.rename("vertex"),
        scores[best, own],
        role=np.where(clear[best, own], measure, ""),
        measure=measure,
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
    totals = change_table(overall.reshape(rows, 2).T, quantities, scores[:rows].mean(axis=1))
    groups = [_group(names, members, found.correlations) for members in found.groups(bar)]

    stepped, drifted = names[found.wandering | names.isin(rates)], found.drifting & ~found.jumped
    tell = SignalWords(totals, ties, count, stepped, rates, names[drifted], sides)

    def moves(kind: int, chosen: np.ndarray) -> tuple[str, pd.DataFrame]:
        means = found.means[kind][:, chosen]
        return MEASURES[kind], change_table(means, names[chosen], scores[kind, chosen])

    kinds = [kind for kind in np.argsort(-scores.max(axis=1), kind="stable") if clear[kind].any()]
    clauses = list(filter(None, (tell.clause(*moves(kind, clear[kind])) for kind in kinds[:2])))
    if lead is not None and not clear[lead].any():
        chosen = own == scores[lead].argmax()
        if seen_in == "correlation":
            chosen = np.isin(own, [first[top[:1]], second[top[:1]]])
        clearest = moves(lead, chosen)
        if clauses or chosen.all():  # With nothing else to choose from, it needs no hedge.
            clauses = list(filter(None, [tell.clause(*clearest), *clauses]))
        else:
            clauses = ["", tell.clearest(*clearest)]
    what, who = [*clauses, "", ""][:2]
    return Account(totals, vertices, ties, groups, what, who, found.views)


def _group(names: pd.Index, members: np.ndarray, correlations: np.ndarray) -> Group:
    first, second = members[np.array(np.triu_indices(len(members), 1))]
    before, after = pd.DataFrame(correlations[:, first, second]).mean(axis=1)
    return Group.of(names[members].tolist(), before, after)
