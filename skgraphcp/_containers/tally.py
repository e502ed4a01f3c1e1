"""Add up weights by key, for more records than memory holds at once."""

from typing import Self

import numpy as np

# Records wait until they are this many, since each merge goes through all the keys so far.
_BATCH = 3 * 2**20
# Sorting a record with a weight takes about this many times the memory.
_WEIGHTED = 3


def summed(keys: np.ndarray, weights: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """The distinct keys in order, and their counts or total weights.

    Weights are added in the order given, so a sum does not depend on how its terms are batched.
    """
    if weights is None or not len(keys):
        keys = np.sort(keys)
        firsts = np.flatnonzero(_are_first(keys))
        return keys[firsts], np.diff(firsts, append=len(keys)).astype(np.float64)
    bits = len(keys).bit_length()
    if keys.dtype.kind in "iu" and keys.min() >= 0 and int(keys.max()) < 2 ** (63 - bits):
        # Sorting keys that carry their own positions is several times faster than argsort.
        order = keys.astype(np.int64)
        order <<= bits
        order |= np.arange(len(keys))
        order.sort()
        keys = (order >> bits).astype(keys.dtype, copy=False)
        order &= 2**bits - 1
    else:
        order = np.argsort(keys, kind="stable")
        keys = keys[order]
    first = _are_first(keys)
    return keys[first], np.bincount(np.cumsum(first), weights[order])[1:]


def _are_first(keys: np.ndarray) -> np.ndarray:
    first = np.ones(len(keys), bool)
    np.not_equal(keys[1:], keys[:-1], out=first[1:])
    return first


class Tally:
    """Running totals, which `+=` joins. With `most`, only so many of the least keys are kept."""

    def __init__(
        self, keys: np.ndarray, weights: np.ndarray | None = None, most: int | None = None
    ) -> None:
        self._most, self._keys, self._totals = most, keys[:0].copy(), np.zeros(0)
        self._waiting, self._count = [(keys, weights)], len(keys)

    def __iadd__(self, later: Self) -> Self:
        for keys, weights in [(later._keys, later._totals), *later._waiting]:
            if len(self._keys) == self._most and weights is None:
                keys = keys[keys <= self._keys[-1]]
            if len(keys):
                self._waiting.append((keys, weights))
                self._count += len(keys)
        weighted = any(weights is not None for _, weights in self._waiting)
        batch = _BATCH // _WEIGHTED if weighted else _BATCH
        if self._count > max(batch, len(self._keys)):
            self.totals()
        return self

    def __getstate__(self) -> dict[str, object]:
        self.totals()  # The totals travel between machines, and not the records.
        return vars(self)

    def totals(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct keys in order, and the total of each."""
        batches, self._waiting, self._count = self._waiting, [], 0
        if not batches:
            return self._keys, self._totals
        if all(weights is None for _, weights in batches):
            keys, totals = self._with_counts(*summed(np.concatenate([k for k, _ in batches]), None))
        else:
            batches.insert(0, (self._keys, self._totals))
            keys = np.concatenate([keys for keys, _ in batches])
            weights = np.concatenate([np.ones(len(k)) if w is None else w for k, w in batches])
            del batches[:], self._keys, self._totals
            keys, totals = summed(keys, weights)
        self._keys, self._totals = keys[: self._most], totals[: self._most]
        return self._keys, self._totals

    def _with_counts(self, keys: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The totals so far, with these distinct keys counted in."""
        if not len(self._keys):
            return keys, counts
        places = np.searchsorted(self._keys, keys)
        new = self._keys.take(places, mode="clip") != keys
        self._totals[places[~new]] += counts[~new]
        if not new.any():
            return self._keys, self._totals
        places, keys, counts = places[new], keys[new], counts[new]
        return np.insert(self._keys, places, keys), np.insert(self._totals, places, counts)
