"""AutoDetector on real series with known events, beside chance and its peers; and with events
planted in them. --data names the folder with manifest.json. --only takes events or planted."""

from functools import partial
from pathlib import Path

import labelled
import numpy as np
import peers
import planting
from common import header, options, repeat, row
from joblib import Parallel, delayed

import skgraphcp as sg

# A penalty that is known to suit these sets, which favours the peers.
LEVEL = 3


def spans(X):
    found = sg.detect(sg.AutoDetector(), X)
    return list(zip(found.indices.tolist(), found.stops.tolist(), strict=True))


def table(one, X=None):
    """What the peers see: log weights with the known cycle taken out, or standardised signals."""
    if not one.is_network:
        return ((one.X - one.X.mean()) / one.X.std()).to_numpy()
    logs = sg.EdgeWeightScaler(method="log").transform(one.X if X is None else X)
    return peers.features(logs, "adjacency", one.period)


def scores(one):
    rng, length, rows = np.random.default_rng(0), len(one.X), table(one)
    guesses = (rng.choice(length, len(one.marks()), replace=False) for _ in range(500))
    found = spans(one.X)
    return [
        one.score(found),
        np.mean([one.score_changes(guess) for guess in guesses]),
        one.score_changes(peers.with_ruptures(rows, LEVEL, 2)),
        one.score_changes(peers.with_skchange(rows, LEVEL, 2)),
        one.score_changes(peers.with_changeforest(rows)),
        len(one.marks(found)),
        len(one.marks()),
    ]


def events(sets, args):
    header("F1", "Auto", "Chance", "ruptures", "skchange", "changeforest", "Our marks", "Known")
    results = np.array(Parallel(args.jobs)(map(delayed(scores), sets)))
    for kind, is_network in (("networks", True), ("signals", False)):
        chosen = [i for i, one in enumerate(sets) if one.is_network == is_network]
        for i in chosen:
            row(sets[i].name, *results[i, :5], *results[i, 5:].astype(int))
        if chosen:
            row(f"**Mean, {kind}**", *results[chosen, :5].mean(axis=0), "", "")


def planted_once(one, kind, seed):
    """Whether the event is placed within one step, and the marks: by us, then by ruptures."""
    rng = np.random.default_rng(seed)
    at = int(rng.choice(planting.free_times(one.X, one.marks(), one.tolerance)))
    X, _ = planting.plant(one.X, kind, at, rng)
    theirs = [(index, len(X)) for index in peers.with_ruptures(table(one, X), LEVEL, 2)]
    return [
        (any(abs(end - at) <= 1 for span in found for end in span), len(one.marks(found)))
        for found in (spans(X), theirs)
    ]


def planted(sets, args):
    header("Placed within one step", *planting.KINDS, "All", "Marks", "ruptures", "Its marks")
    results = []
    for one in filter(lambda one: one.is_network, sets):
        trials = ((partial(planted_once, one, kind), one.name + kind) for kind in planting.KINDS)
        results.append([repeat(trial, 2, name, args).mean(axis=0) for trial, name in trials])
        row(one.name, *np.array(results[-1])[:, 0, 0], *np.mean(results[-1], axis=0).ravel())
    means = np.mean(results, axis=0)
    row("**Mean**", *means[:, 0, 0], *means.mean(axis=0).ravel())


if __name__ == "__main__":
    args = options(__doc__, data={"type": Path, "required": True})
    sets = labelled.load(args.data)
    for study in (events, planted):
        if args.only in study.__name__:
            study(sets, args)
