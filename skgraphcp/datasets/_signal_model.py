"""Signals that move as the user's do, without their events."""

from typing import Any

import numpy as np
from scipy import optimize, special

from skgraphcp.datasets._noise import Noise, move_size
from skgraphcp.datasets._own_series import OwnSignals

# Tails are measured by the ratio of these quantiles of the steps' sizes. Rarer steps are events.
_TAIL, _BODY = 0.98, 0.75
# A calm or wild spell keeps at least this share of itself from one row to the next.
_SPELL_MEMORY = 0.75
# Added to the size of a step before its log, so that a step of 0 does no harm.
_SOFTENING = 0.1
# The widest deviation of the log of a single shock's size.
_WILDEST = 1.5


class SignalModel:
    """Each signal's level, cycle and memory; their correlations, heavy tails and wild spells."""

    def __init__(self, own: OwnSignals, period: int | None) -> None:
        self.own, cycle = own, own.cycle(period)
        rest = own.parts - cycle
        self.usual = cycle + np.median(rest, axis=0)
        self.noise = Noise.fit(rest, own.wandering)
        steps = np.diff(rest, axis=0)
        steps -= np.median(steps, axis=0)
        self.step = move_size(steps)
        sizes = np.abs(steps) / self.step.clip(1e-300)
        logs = np.log(sizes + _SOFTENING).mean(axis=1, keepdims=True)
        self.spells = Noise.fit(logs, np.zeros(1, bool)).slow_part(_SPELL_MEMORY)
        spell = self.spells.draw(2000, np.random.default_rng(0)).var()
        self.wildness = np.sqrt((np.array([*map(_log_spread, sizes.T)]) ** 2 - spell).clip(0))
        self.whole = np.nanmax(own.raw % 1, axis=0) == 0
        self.floor = np.where(np.nanmin(own.raw, axis=0) >= 0, 0, -np.inf)
        self.ceiling = np.where(self.whole & (np.nanmax(own.raw, axis=0) == 1), 1, np.inf)

    def draw(self, rng: np.random.Generator) -> Any:
        length = len(self.usual)
        logs = self.spells.draw(length, rng) + self.wildness * rng.standard_normal(self.usual.shape)
        values = self.noise.draw(length, rng, np.exp(logs))
        values *= self.step / move_size(np.diff(values, axis=0)).clip(1e-300) * values.any(axis=0)
        values = self.own.in_own_units(self.usual + values).clip(self.floor, self.ceiling)
        return self.own.labelled(np.where(self.whole, values.round(), values))


def _log_spread(sizes: np.ndarray) -> float:
    """The deviation of h for which exp(h) times a normal has tails as heavy as these sizes."""
    tail, body = np.quantile(sizes, [_TAIL, _BODY])
    grid = np.linspace(0, _WILDEST, 7)
    return float(np.interp(tail / body, _TAIL_RATIOS, grid)) if body > 0 else 0.0


def _quantile(level: float, spread: float) -> float:
    """Of the size of exp(h) times a normal, where h is normal with this deviation."""
    scales = np.exp(spread * special.ndtri((np.arange(200) + 0.5) / 200))
    return optimize.brentq(lambda x: special.erf(x / scales / np.sqrt(2)).mean() - level, 0, 1e3)


_TAIL_RATIOS = [_quantile(_TAIL, h) / _quantile(_BODY, h) for h in np.linspace(0, _WILDEST, 7)]
