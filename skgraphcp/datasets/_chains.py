"""Continuous-time Markov chains, and the share of a unit of time they spend in each state."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

_MAX_REJECTIONS = 2000


class Chain(NamedTuple):
    """An intensity matrix and its stationary law. State 0 is the silent one."""

    intensity: np.ndarray
    stationary: np.ndarray

    @classmethod
    def checked(cls, name: str, matrix: ArrayLike, rate: float) -> Self:
        """The chain of the argument `name`, sped up by `rate`."""
        Q = np.asarray(matrix, dtype=float)
        if Q.ndim != 2 or not 2 <= len(Q) == Q.shape[1] or not np.isfinite(Q).all():
            raise ValueError(
                f"{name} must be a finite square matrix, with the silent state first and then one "
                f"state per category, but has shape {Q.shape}."
            )
        size = np.abs(Q).max()
        if (Q[~np.eye(len(Q), dtype=bool)] < 0).any() or np.abs(Q.sum(axis=1)).max() > 1e-8 * size:
            raise ValueError(
                f"{name} is not an intensity matrix. Make its off-diagonal entries non-negative "
                "and each row add up to 0."
            )
        system = np.vstack([Q.T / (size or 1), np.ones(len(Q))])
        law, _, rank, _ = np.linalg.lstsq(system, np.eye(len(Q) + 1)[-1], rcond=None)
        if rank < len(Q):
            raise ValueError(f"{name} has several stationary laws. Connect all of its states.")
        law = law.clip(0)
        return cls(rate * Q, law / law.sum())

    def draw_states(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """States from the stationary law."""
        return rng.choice(len(self.stationary), count, p=self.stationary)

    def run(self, rng: np.random.Generator, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Run one copy from each state for a unit of time: the shares, and the final states."""
        n_states = len(self.stationary)
        leaving = np.maximum(np.abs(self.intensity.diagonal()), 1e-300)
        thresholds = (self.intensity.clip(0).cumsum(axis=1) / leaving[:, None]).T[:-1].copy()
        shares = np.zeros((len(states), n_states))
        flat, offsets = shares.reshape(-1), np.arange(len(states)) * n_states
        left = np.ones(len(states))
        while left.any():
            stay = np.minimum(rng.standard_exponential(len(states)) / leaving[states], left)
            flat[offsets + states] += stay
            left -= stay
            targets = (thresholds.take(states, axis=1) <= rng.random(len(states))).sum(axis=0)
            states = np.where(left > 0, targets, states)
        return shares[:, 1:], states

    def draw_normal_shares(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Shares from their normal approximation, conditioned on lying in the simplex."""
        law = self.stationary
        fundamental = np.linalg.solve(law - self.intensity, np.eye(len(law)) - law)
        half = law[:, None] * fundamental
        values, vectors = np.linalg.eigh((half + half.T)[1:, 1:])
        root = (vectors * np.sqrt(values.clip(0))).T
        shares, todo = np.empty((count, len(root))), np.arange(count)
        for _ in range(_MAX_REJECTIONS):
            shares[todo] = drawn = law[1:] + rng.standard_normal((len(todo), len(root))) @ root
            todo = todo[(drawn < -1e-9).any(axis=1) | (drawn.sum(axis=1) > 1 + 1e-9)]
            if not len(todo):
                return shares
        raise ValueError(
            "At this rate the normal approximation almost never lies in the simplex. Raise rate, "
            "or use model='exact'."
        )
