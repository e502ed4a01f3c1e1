"""A first look at several new times at once, under a usual movement fitted to earlier ones.

The Cholesky factor of the covariance over time turns each row into its surprise given the rows
before it. A change from row s leaves a known signature in those surprises, and the sum of squares
that it explains up to row t needs nothing after t (Willsky and Jones 1976).
"""

import numpy as np
from scipy import linalg

from skgraphcp._stats.auto.movement import _CYCLE_MEMORY, _MEMORIES, Movement
from skgraphcp._stats.auto.null import Null
from skgraphcp._stats.auto.view import View, inner_products
from skgraphcp._stats.online.clock import FEWEST_FREE, EventClock

# Steps of Fisher scoring. The screen only has to be roughly right.
_FIT_STEPS = 5
# A regressor's prior variance, as a multiple of a row's: enough to leave it free.
_DIFFUSE = 1e6


def screen(view: View, clock: EventClock, known: int, first: int, horizon: int) -> np.ndarray:
    """For each row from `first` on, minus the least log p-value of a change in the `horizon` rows
    that end with it. The usual movement is that of the first `known` rows."""
    length, regressors = len(clock.positions), clock.head(known).levels()
    if known - regressors.shape[1] < FEWEST_FREE:
        return np.full(length - first, np.inf)  # Too little is known to rule anything out.
    products = _centred(view, known)
    kinds, early = _kinds(view, clock, known), np.s_[..., :known, :known]
    model = Movement.start(products[early], view.floor[:known], kinds[early], regressors)
    model = model.fitted(_FIT_STEPS)
    covariance = np.tensordot(model.mix, kinds, 1) + np.diag(view.floor)
    size, free = covariance.diagonal()[:known].max(), clock.regressors()
    covariance += size * (_DIFFUSE * free @ free.T + 1e-7 * np.eye(length))
    low = max(first - horizon + 1, 1)
    whitener = linalg.lapack.dtrtri(np.linalg.cholesky(covariance), lower=1)[0][low:]
    surprises = whitener @ products @ whitener.T
    # Column s is the signature of a change at row low + s.
    signatures = whitener[:, ::-1].cumsum(axis=1)[:, ::-1][:, low:]
    across = 2 * np.tril(surprises, -1) @ signatures + surprises.diagonal()[:, None] * signatures
    sizes = (signatures**2).cumsum(axis=0).clip(1e-300)
    explained = (signatures * across).cumsum(axis=0) / sizes
    peaks = (signatures**4).cumsum(axis=0) / (sizes**2).clip(1e-300)
    ages = np.subtract.outer(*[np.arange(length - low)] * 2)
    tried = ((ages >= 0) & (ages < horizon) & (sizes > model.negligible))[first - low :]
    null = Null.of(model, (), False)
    explained, peaks = explained[first - low :][tried], peaks[first - low :][tried]
    deviates = np.zeros(tried.shape)
    deviates[tried] = null.surprise(explained, peaks)
    return deviates.max(axis=1)


def _centred(view: View, known: int) -> np.ndarray:
    """The inner products of the rows, measured from the mean of the known ones."""
    if isinstance(view.features, np.ndarray):
        rest = view.features - view.features[:known].mean(axis=0)
        return rest @ rest.T
    products = inner_products(view.features)
    products -= products[:known].mean(axis=0)
    return products - products[:, :known].mean(axis=1, keepdims=True)


def _kinds(view: View, clock: EventClock, known: int) -> np.ndarray:
    """The batch's kinds of usual movement, each written so that later times do not change it."""
    times = clock.positions - clock.positions[0]
    lags, walked = abs(np.subtract.outer(times, times)), np.minimum.outer(times, times)
    every = np.arange(times[-1] + 1)
    patterns = [np.ones(len(times)), *(one for one in view.noisiness if one[:known].any())]
    kinds = [np.diag(pattern / pattern[:known].mean()) for pattern in patterns]
    kinds += [(memory**every)[lags] for memory in _MEMORIES[: 1 + 2 * view.drifts]]
    if view.drifts:
        kinds += [walked, np.outer(times, times) / (times[known - 1] + 1)]
    if period := clock.period:
        kinds.append(((every % period == 0) * _CYCLE_MEMORY ** (every / period))[lags])
    return np.array(kinds, float)
