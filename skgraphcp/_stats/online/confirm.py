"""The batch's test, of a change that began a few rows ago and has lasted until now."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skgraphcp._stats.auto.evidence import Witness
from skgraphcp._stats.auto.movement import Clock
from skgraphcp._stats.auto.review import UNDONE
from skgraphcp._stats.auto.scales import FEWEST, _scale, _sharpened, _whole_cycles
from skgraphcp._stats.auto.shapes import Shapes
from skgraphcp._stats.auto.view import View
from skgraphcp._stats.online.clock import FEWEST_FREE, EventClock

# A shape gets the full test unless a first guess at its evidence falls this far short.
_HOPELESS = 5.0
# The rows since a change that it takes to give them a variance of their own.
_FEWEST_NOISY = 10


class Latest(Shapes):
    """The changes that began in the last `horizon` rows, each with its share of one time's alpha.

    The shares fall as one over the age, so that each doubling of the delay gets the same.
    """

    def __init__(self, length: int, horizon: int) -> None:
        ages = np.arange(1, min(horizon, length // 2) + 1)
        self.length, self.starts = length, length - ages
        self.stops, self.widths = np.full(len(ages), length), np.ones(len(ages), int)
        self.classes, self.bounds = 0 * ages, np.array([0, len(ages)])
        self.shares = 1 / ages / (1 / ages).sum()


class Verdict(NamedTuple):
    """The row at which a change began, known to within `slack` rows, and minus its log p-value.

    `undoes` says that it only takes the view back to where it was before the open episode.
    """

    evidence: float
    start: int = 0
    slack: int = 1
    undoes: bool = False


def confirm(
    view: View, clock: EventClock, overlap: int, horizon: int, episode: int, bar: float
) -> Verdict:
    """The best recent change in a view. The last `episode` of the known ones may yet be undone."""
    length = len(clock.positions)
    if view.turbulent:  # After a change, signals may be noisier than the earlier rows show.
        shown = clock.steps[:, clock.steps.sum(axis=0) >= _FEWEST_NOISY]
        view = replace(view, noisiness=(*view.noisiness, *shown.T[-1:]))
    size = max(min(max(view.block, (overlap + 1) // 2), length // FEWEST), 1)
    size = _whole_cycles(size, clock, view, length)
    cut = length % size  # Blocks end with the latest row.
    positions, view = clock.positions[cut:], view.rows(cut, length)
    step = int(np.gcd.reduce(np.diff(positions)))
    scale = _scale(size, [view], Clock(positions, clock.period), step, overlap > 0)
    counts = np.diff(scale.firsts)[:, None]
    steps = np.add.reduceat(clock.steps[cut:], scale.firsts[:-1], axis=0) / counts
    blocks = EventClock(scale.clock.positions, scale.clock.period, overlap > 0, steps=steps)
    if len(counts) - blocks.levels().shape[1] < FEWEST_FREE:
        return Verdict(-np.inf)
    shapes = Latest(len(counts), view.longest or max(horizon // size, 1))
    witness = Witness.of(scale.views[0], shapes, blocks)
    hopeful = {shape for guess, shape in witness.suggestions() if guess > bar - _HOPELESS}
    evidence, shape = max(
        ((witness.evidence(one), one) for one in hopeful), default=(-np.inf, None)
    )
    if shape is None or evidence <= bar:
        return Verdict(evidence)
    start = cut + _sharpened(scale, view, shape.start, 0, len(counts))
    undoes = bool(episode) and _undoes(witness, blocks, episode, shape.values(len(counts)))
    return Verdict(evidence, start, size, undoes)


def _undoes(witness: Witness, clock: EventClock, episode: int, shape: np.ndarray) -> bool:
    """Whether the episode's moves and this one add up to much less than either."""
    model = witness.model.given(replace(clock, steps=clock.steps[:, :-episode]).levels())
    edges = np.column_stack([clock.steps[:, -episode:], shape])
    errors = np.linalg.pinv(edges.T @ model.precision @ edges, 1e-9, hermitian=True)
    # The inner products of the fitted moves, less what noise adds to them.
    moves = errors @ edges.T @ model.pull @ edges @ errors - witness.null.mean * errors
    return bool(moves.sum() < UNDONE * min(moves[-1, -1], moves[:-1, :-1].sum()))
