"""The sentences that tell how signals moved."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._explain import words
from skgraphcp._stats.explain.sides import Sides

_NOUNS = "signal", "signals"
# Beyond this, two places hide how much closer to 1 one correlation is than the other.
_CLOSE = 0.95
# The least move of the mean correlation that is told.
_LEAST_MEAN = 0.05


@dataclass(frozen=True, eq=False)
class SignalWords:
    """The spread and the correlations of the `stepped` signals are those of their steps.

    The level of the `rates` is their move in a step. The `drifted` ones wander, with no clear jump.
    """

    totals: pd.DataFrame
    ties: pd.DataFrame
    count: int
    stepped: pd.Index
    rates: pd.Index
    drifted: pd.Index
    sides: Sides

    def clause(self, kind: str, own: pd.DataFrame) -> str:
        """`own` has the signals to name, from the top. Empty if there is nothing to compare."""
        if kind == "correlation":
            return self._correlations(own)
        (first, *rest), (before, after) = own.index.tolist(), own.iloc[0][["before", "after"]]
        if not abs(after - before) > 0:
            return ""
        text, rose = self._move(kind, first, before, after)
        measures = {self._measure(kind, name) for name in own.index}
        # Beside a level, or if one total falls and another rises, "rose" would be unclear.
        falling = (own["before"] + own["after"] < 0) & ("rate" in measures)
        if len(measures) > 1 or falling.nunique() > 1:
            return f"{text}, and {words.named(rest, _NOUNS, 2)} moved too"
        along = (own["change"].iloc[1:] > 0) == (after > before)
        verbs = ("rose too", "fell") if rose else ("fell too", "rose")
        for chosen, link, verb in zip((along, ~along), ("and", "while"), verbs, strict=True):
            if names := chosen.index[chosen].tolist():
                those = "that" if len(names) == 1 else "those"
                text += f", {link} {those} of {words.named(names, _NOUNS, 2)} {verb}"
        return text

    def clearest(self, kind: str, own: pd.DataFrame) -> str:
        """Where to look first when no signal stands out; empty if there is nothing to compare."""
        if not (clause := self.clause(kind, own)):
            return ""
        if kind != "correlation":
            return f"the clearest move is that {clause}"
        pair, before, after = self._top_pair(own.index)
        return f"the clearest move is between {pair}, {_from_to(before, after)}"

    def _measure(self, kind: str, name: Any) -> str:
        return "rate" if name in self.rates and kind == "level" else kind

    def _move(self, kind: str, name: Any, before: float, after: float) -> tuple[str, bool]:
        """One signal's level or spread in words, and whether they say that it rose."""
        measure, named = self._measure(kind, name), words.named([name], _NOUNS)
        subject = f"the {measure} of {named}"
        subject += "'s steps" * (name in self.stepped and kind == "spread")
        if measure == "rate" and before + after < 0:
            subject, before, after = f"the rate at which {named} falls", -before, -after
        text = words.moved(subject, before, after, share=kind == "spread")
        if kind == "level" and name in self.drifted:  # Most of the move may have come much later.
            earlier, later = len(self.sides.before), len(self.sides.after)
            rows = "rows" if earlier > 1 else "row"
            text += f" (means of {earlier} {rows} before and {later} from then on)"
        return text, after > before

    def _correlations(self, own: pd.DataFrame) -> str:
        if not (self.ties["change"].abs() > 0).any():
            return ""
        names, (pair, before, after) = own.index.tolist(), self._top_pair(own.index)
        low, high = self.totals.loc["mean correlation", ["before", "after"]]
        # A mean is told only if it went the way of the clearest pair.
        way, moves = np.sign(after - before), own["change"].to_numpy()
        alone = way * moves[0] > max(abs(after - before) / 2, 2 * abs(moves[1:]).max(initial=0))
        if self.count > 2 and alone:
            verb = "rose" if way > 0 else "fell"
            subject = f"the correlations of {words.named(names[:1], _NOUNS)} with the others {verb}"
        elif len(names) <= 2:
            return f"the correlation between {pair} {_moved(before, after)}"
        elif 2 * len(names) > self.count and way * (high - low) >= _LEAST_MEAN:
            of = " of the steps" * (2 * len(self.stepped) > self.count)
            subject = f"the mean correlation{of} {_moved(low, high)}"
        else:
            subject = f"the correlations of {words.named(names, _NOUNS)} moved"
        return f"{subject}, most of all between {pair}, {_from_to(before, after)}"

    def _top_pair(self, names: pd.Index) -> tuple[str, float, float]:
        """The clearest of the pairs with most of their ends among `names`, and its correlations."""
        ties = self.ties[self.ties["change"].abs() > 0]
        top = np.sum([ties.index.get_level_values(end).isin(names) for end in (0, 1)], 0).argmax()
        pair, (before, after) = ties.index[top], ties.iloc[top][["before", "after"]]
        plain, steps = ([name for name in pair if (name in self.stepped) == own] for own in (0, 1))
        parts = ["the values of " * bool(steps) + words.named(plain, _NOUNS)] if plain else []
        parts += [f"the steps of {words.named(steps, _NOUNS)}"] if steps else []
        return " and ".join(parts), before, after


def _moved(before: float, after: float) -> str:
    return f"{'rose' if after > before else 'fell'} {_from_to(before, after)}"


def _from_to(before: float, after: float) -> str:
    """Two correlations."""
    places = 3 if min(abs(before), abs(after)) > _CLOSE or abs(after - before) < 0.01 else 2
    return f"from {before:z.{places}f} to {after:z.{places}f}"
