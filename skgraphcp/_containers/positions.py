"""Latent positions of the vertices over time."""

import numbers
from dataclasses import dataclass, replace
from types import EllipsisType
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._containers.labels import overlap_after, select_times


@dataclass(frozen=True, eq=False, repr=False)
class Positions:
    """What an embedder returns. ``np.asarray`` gives shape (T, n, d), NaN where unobserved.

    Attributes
    ----------
    values : ndarray of shape (T, n, d)
    times, vertices : pandas.Index
        The labels of the first two axes.
    overlap : int
        That of the embedded graphs.
    """

    values: np.ndarray
    times: pd.Index
    vertices: pd.Index
    overlap: int = 0
    _partial: tuple[str, ...] = ()  # The labels of the times that the log covers only in part.

    @property
    def shape(self) -> tuple[int, ...]:
        """``(T, n, d)``."""
        return self.values.shape

    @property
    def observed(self) -> np.ndarray:
        """False at the times that have no graph."""
        return ~np.isnan(self.values[:, 0, 0])

    def __len__(self) -> int:
        return len(self.values)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)

    def __getitem__(self, key: Any) -> Any:
        """Selecting times keeps the labels; any other index gives a plain array."""
        by_time = not isinstance(key, tuple) or (len(key) == 2 and key[1] is Ellipsis)
        first = key[0] if by_time and isinstance(key, tuple) else key
        if not by_time or isinstance(first, numbers.Integral | EllipsisType | None):
            return self.values[key]
        picked = select_times(key, len(self))
        overlap = overlap_after(self.overlap, self.observed, picked)
        return replace(self, values=self.values[picked], times=self.times[picked], overlap=overlap)

    def __repr__(self) -> str:
        return "Positions({} times, {} vertices, {} dimensions)".format(*self.shape)
