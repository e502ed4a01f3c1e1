"""The views of how much there is: the total weight, the number of ties, and their mean weight.

A `volume` is one more than the total weight, and `counts` one more than the number of ties.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from skgraphcp._stats.auto.cleaning import running_median
from skgraphcp._stats.auto.outliers import without_ordinary_outliers
from skgraphcp._stats.auto.view import View, usual_step

# The usual volume is the median of this many times, or of this many cycles at the same phase.
_USUAL_TIMES, _USUAL_CYCLES = 9, 5
# Beyond its counting noise, a low volume varies at most this many times as much as a usual one.
_NOISIEST = 2.0
# A smaller relative move of the mean weight comes with any change in who is active.
_HEAVIER = 0.1
# A few large weights are common, so the plain total counts only if it doubles or halves.
_FLOOD, _OFTEN = np.log(2), 3
# A flood stands out from the median of this many times. Weights may also drift, as prices do.
_AROUND_FLOOD = 21


def total_view(
    volume: np.ndarray, parts: np.ndarray, counts: np.ndarray | None, phases: np.ndarray, few: float
) -> View:
    """The logs of the `parts` of the total, and of the `counts`, in units of the first one's step.

    A relative move of `few` is of no interest.
    """
    logs = np.log1p(parts)
    steps = usual_step(logs)
    if steps[0] > 1e-9:
        logs *= np.minimum(1, steps[0] / (steps + 1e-12))
        if counts is not None:
            # The ties may be far steadier than their weight, and then tell of smaller moves.
            ties = np.log(counts)[:, None]
            step = max(usual_step(ties)[0], np.sqrt(2 / np.median(counts)), few)
            logs = np.hstack([logs, ties * steps[0] / step])
    # The log of a Poisson count over its mean has about this variance, in either tail.
    usual = _usual_volume(volume, phases)
    counting = 1 / np.sqrt(volume * usual)
    # The fit may scale the pattern up at will, and would so explain away an outage.
    scalable = np.minimum(counting, _NOISIEST / usual)
    floor, pattern = counting**2 + counting - scalable, scalable * (1 - 1 / usual)
    return View("volume", logs, floor, (pattern,), few**2)


def mean_weight_view(volume: np.ndarray, counts: np.ndarray) -> View:
    """How heavy a tie is. It hardly follows the number of ties, and so may be much steadier."""
    usual = (volume - 1).sum() / (counts - 1).sum()
    logs = np.log((volume - 1 + usual) / counts)[:, None]
    return View("volume", logs, counts**-2, (1 / counts,), _HEAVIER**2)


def heavy_ties_views(plain: np.ndarray, volume: np.ndarray, positions: np.ndarray) -> list[View]:
    """How far the `plain` total weight exceeds the tamed one, if that ever doubles or halves.

    Tamed weights hide a flood on a few ties, such as a loop of automatic replies.
    """
    view = mean_weight_view(1 + plain, volume)
    spreads, zeros = np.sqrt(volume.mean() / volume)[:, None], np.zeros((len(volume), 1), bool)
    logs = without_ordinary_outliers(view.features, positions, spreads, zeros, wandering=False)
    sizes = abs(logs - running_median(logs, _AROUND_FLOOD))[:, 0]
    floods, count = ndimage.label(sizes > _FLOOD)
    gross, least = np.ptp(logs) > _FLOOD, _FLOOD
    if count >= _OFTEN:
        # Floods that come again and again, as a large bill does, are usual up to twice their size.
        peaks, totals = (
            np.sort(ndimage.maximum(one, floods, np.arange(count) + 1)) for one in (sizes, plain)
        )
        gross, least = totals[-1] > 2 * totals[-_OFTEN], least + peaks[-_OFTEN]
    return [replace(view, features=logs, least=least**2)] if gross else []


def youth(volume: np.ndarray) -> np.ndarray | None:
    """If the network only ever grows, how much more it moves while young and growing faster."""
    steps = np.diff(np.log(volume))
    if not len(steps) or steps.min() < -1e-9 or np.median(steps) < 1e-9:
        return None
    pace = ndimage.median_filter(steps, _USUAL_TIMES, mode="nearest") / np.median(steps)
    return np.r_[pace[0], pace].clip(1) ** 2


def _usual_volume(volume: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """The median volume of the nearest times in the same phase."""
    usual, size = np.empty(len(volume)), _USUAL_CYCLES if phases.any() else _USUAL_TIMES
    for phase in np.unique(phases):
        usual[phases == phase] = ndimage.median_filter(volume[phases == phase], size, mode="mirror")
    return usual
