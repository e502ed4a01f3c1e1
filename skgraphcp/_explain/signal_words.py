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
        """`own` has the signals that stand out in this measure, from the top."""
        (first, *rest), (before, after) = own.index.tolist(), own.iloc[0][["before", "after"]]
        if kind == "correlation":
            return self._correlations([first, *rest])
        text, rose = self._move(kind, first, before, after)
        if not rest:
            return text
        along = (np.sign(own["change"]) == (1 if rose else -1)).all()
        verb = ("rose" if rose else "fell") if along else "moved"
        others = words.named(rest, _NOUNS, 2)
        if len({self._measure(kind, name) for name in own.index}) > 1:  # Both rates and levels.
            return f"{text}, and {others} moved too"
        return f"{text}, and {'that' if len(rest) == 1 else 'those'} of {others} {verb} too"

    def lead(self, kind: str, name: Any, before: float, after: float) -> str:
        """Where to look first when no signal stands out; empty if there is nothing to compare."""
        if kind == "correlation" and len(self.ties):
            before, after = self.ties.iloc[0][["before", "after"]]
        if not abs(after - before) > 0:
            return ""
        if kind == "correlation":
            return f"the clearest move is between {self._top_pair()}"
        return f"the clearest move is that {self._move(kind, name, before, after)[0]}"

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

    def _correlations(self, names: list[Any]) -> str:
        low, high = self.totals.loc["mean correlation", ["before", "after"]]
        if self.count > 2 and 2 * len(names) > self.count and abs(high - low) >= 0.05:
            verb = "rose" if high > low else "fell"
            of = " of the steps" * (2 * len(self.stepped) > self.count)
            subject = f"the mean correlation{of} {verb} {_from_to(low, high)}"
        else:
            subject = f"the correlations of {words.named(names, _NOUNS)} moved"
        return f"{subject}, most of all between {self._top_pair()}"

    def _top_pair(self) -> str:
        pair = self.ties.index[0]
        plain, steps = ([name for name in pair if (name in self.stepped) == own] for own in (0, 1))
        parts = [words.named(plain, _NOUNS)] if plain else []
        parts += [f"the steps of {words.named(steps, _NOUNS)}"] if steps else []
        return f"{' and '.join(parts)}, {_from_to(*self.ties.iloc[0][['before', 'after']])}"


def _from_to(before: float, after: float) -> str:
    """Two correlations."""
    places = 3 if min(abs(before), abs(after)) > _CLOSE or abs(after - before) < 0.01 else 2
    return f"from {before:z.{places}f} to {after:z.{places}f}"
