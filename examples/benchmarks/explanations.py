"""How often an explanation's interval holds the true time, and it names the right vertices.

--only takes coverage, simulated or planted. --data names the folder with manifest.json.
"""

from functools import partial
from pathlib import Path

import labelled
import numpy as np
import planting
from common import header, options, repeat, row
from sklearn.pipeline import make_pipeline

import skgraphcp as sg
from skgraphcp.datasets import make_block_changes, make_chatter, make_correlation_changes


def blocks(kind, **settings):
    def make(strength, seed):
        shape = {"n_vertices": 60, "p": 0.1, "changes": 27, "kind": kind, **settings}
        return make_block_changes(strength=strength, random_state=seed, **shape)

    return make


def chatter(strength, seed):
    return make_chatter(changes=27, duration=3, q=strength, random_state=seed)


def correlation(strength, seed):
    return make_correlation_changes(changes=90, correlation=(0, strength), random_state=seed)


def scaled(level, strength, seed):
    """Three of eight signals with memory change their level or their spread."""
    X, _ = make_correlation_changes(n_signals=8, changes=(), ar=0.3, random_state=seed)
    X.iloc[90:, :3] = X.iloc[90:, :3] + strength if level else X.iloc[90:, :3] * strength
    return X, np.arange(len(X)) == 90


AUTO, CUSUM = sg.AutoDetector(), sg.SpectralCUSUM(random_state=0)
NEDM = make_pipeline(sg.GraphInvariantSeries("size"), sg.NEDMDetector(random_state=0))
# A simulator, a detector, and a weak and a strong size.
CHANGES = {
    "Split": (blocks("split"), AUTO, 0.25, 0.7),
    "Split, CUSUM": (blocks("split"), CUSUM, 0.2, 0.7),
    "Membership": (blocks("membership"), AUTO, 0.13, 0.3),
    "Density": (blocks("density"), AUTO, 0.17, 0.6),
    "Density, NEDM": (blocks("density"), NEDM, 0.08, 0.6),
    "Persistent split": (blocks("split", persistence=0.7), AUTO, 0.4, 0.9),
    "Cyclic split": (blocks("split", cycle=(1, 1, 1, 1, 1, 0.3, 0.3)), AUTO, 0.35, 0.8),
    "Chatter": (chatter, AUTO, 0.5, 0.9),
    "Correlation": (correlation, AUTO, 0.25, 0.8),
    "Level": (partial(scaled, True), AUTO, 1.0, 4.0),
    "Spread": (partial(scaled, False), AUTO, 2.5, 5.0),
}


def nearest(detector, X, at, within):
    """The explanation of the detection nearest to `at`, if there is one so near."""
    found = sg.detect(detector, X)
    near = [why for why in sg.explain(found, X) if abs(why.index - at) <= within]
    return min(near, key=lambda why: abs(why.index - at), default=None)


def coverage(make, detector, strength, seed):
    X, y = make(strength, seed)
    why = nearest(detector, X, at := int(np.argmax(y)), len(X) // 4)
    if why is None:
        return np.nan, np.nan
    return why.interval[0] <= at <= why.interval[1], why.interval[1] - why.interval[0] + 1


def precision(why, movers):
    return np.nan if why is None else why.vertices.index[:6].isin(movers).mean()


def simulated(exponent, seed):
    shape = {"n_vertices": 50, "p": 0.15, "strength": 0.24, "degree_exponent": exponent}
    X, _, movers = make_block_changes(
        kind="membership", random_state=seed, return_vertices=True, **shape
    )
    return precision(nearest(AUTO, X, 30, 2), movers[0])


def planted(one, kind, seed):
    rng = np.random.default_rng(seed)
    at = int(rng.choice(planting.free_times(one.X, one.marks(), one.tolerance)))
    X, movers = planting.plant(one.X, kind, at, rng)
    return precision(nearest(AUTO, X, at, 1), movers)


def summary(values):
    found = values[~np.isnan(values)]
    return f"{found.mean():.2f} ({len(found)})" if len(found) else "-"


if __name__ == "__main__":
    args = options(__doc__, data={"type": Path})
    if args.only in "coverage":
        header(
            "Change",
            "Weak: covered (detections)",
            "Median width",
            "Strong: covered",
            "Median width",
        )
        for name, (make, detector, *strengths) in CHANGES.items():
            cells = []
            for strength in strengths:
                covered, widths = repeat(
                    partial(coverage, make, detector, strength), 60, f"{name}{strength}", args
                ).T
                cells += [
                    summary(covered),
                    "-" if np.isnan(widths).all() else f"{np.nanmedian(widths):g}",
                ]
            row(name, *cells)
    if args.only in "simulated":
        header("Degrees", "Precision (detections)")
        for name, exponent in {"even": None, "with hubs": 2.2}.items():
            row(name, summary(repeat(partial(simulated, exponent), 50, name, args)))
    if args.data and args.only in "planted":
        kinds = [kind for kind in planting.KINDS if kind != "half the rows"]
        header("Network", *kinds)
        table = []
        for one in labelled.load(args.data):
            if one.is_network and len(planting.free_times(one.X, one.marks(), one.tolerance)):
                table.append(
                    [
                        repeat(partial(planted, one, kind), 5, one.name + kind, args)
                        for kind in kinds
                    ]
                )
                row(one.name, *map(summary, table[-1]))
        row("**All**", *(summary(np.array(table)[:, i].ravel()) for i in range(len(kinds))))
