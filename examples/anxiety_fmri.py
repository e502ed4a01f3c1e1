"""Run NEDM on 23 subjects' fMRI, compare it with the paper's Table 2, and find shared changes.

python examples/anxiety_fmri.py anxiety_fmri.txt [--sweep]
"""

import argparse
import itertools

import numpy as np

from skgraphcp import (
    GraphInvariantSeries,
    NEDMDetector,
    SlidingCorrelationGraphs,
    detect,
    read_signals,
)
from skgraphcp.model_selection import AcrossSubjects

# Subject: every change that the paper lists under any of its six invariants.
PAPER = {
    1: [62, 93, 94], 2: [72], 3: [72, 134, 138], 4: [115], 5: [63, 64, 68, 70, 131], 6: [106],
    7: [63], 8: [109], 10: [99, 126], 12: [99], 13: [65, 66, 71], 14: [97, 104, 106], 16: [140],
    17: [77, 97, 104], 18: [130], 19: [93], 20: [65, 70],
}  # fmt: skip
SCANS, TOLERANCE = 215, 5

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("path", help="the subjects' scans, stacked")
parser.add_argument("--sweep", action="store_true", help="try every setting of its simulations")
args = parser.parse_args()
subjects = read_signals(args.path).to_numpy().reshape(-1, SCANS, 5)
names = [*GraphInvariantSeries().get_feature_names_out(), "clique_number"]


def invariants(window, threshold):
    graphs = SlidingCorrelationGraphs(window=window, threshold=threshold)
    return [GraphInvariantSeries(names).fit_transform(graphs.fit_transform(X)) for X in subjects]


def published(table, **settings):
    """The scans at which the sieve test finds a change in any one invariant."""
    sieve = NEDMDetector(method="sieve", random_state=0, **settings)
    return np.unique(np.concatenate([detect(sieve, table[[name]]).indices + 1 for name in names]))


def agreement(changes):
    """How many of the paper's changes have one of ours nearby; and with the subjects mismatched."""
    counts = [
        sum(
            (abs(changes[(subject + shift - 1) % 23] - theirs) <= TOLERANCE).any()
            for subject, listed in PAPER.items()
            for theirs in listed
        )
        for shift in range(23)
    ]
    return np.array([sum(map(len, changes)), counts[0], np.mean(counts[1:])])


def compare():
    """The paper gives no window or threshold here. These are the middle of its simulations."""
    tables = invariants(15, 0.1)
    found = {
        "published": [published(table) for table in tables],
        "auto": [detect(NEDMDetector(random_state=0), table).indices + 1 for table in tables],
    }
    print("subject  paper / published test, each invariant / default test")
    for subject, each in enumerate(zip(*found.values(), strict=True), 1):
        print(f"{subject:7d} ", PAPER.get(subject, []), *(f"/ {one.tolist()}" for one in each))
    print(f"\nThe paper lists {sum(map(len, PAPER.values()))} changes in {len(PAPER)} subjects.")
    for method, changes in found.items():
        count, matched, chance = agreement(changes)
        print(
            f"{method}: {count:.0f} changes; {matched:.0f} of the paper's are matched within "
            f"{TOLERANCE} scans, against {chance:.1f} with the subjects mismatched."
        )


def sweep():
    """The paper does not say which scan of a window dates it, so all three are tried."""
    print("parameter window threshold found, then matched (by chance) at the start, middle and end")
    for window, threshold in itertools.product(range(5, 31, 5), (0.05, 0.1, 0.15)):
        tables = invariants(window, threshold)
        for parameter in ("mean", "variance"):
            changes = [published(table, parameter=parameter, n_resamples=199) for table in tables]
            moves = (-(window // 2), 0, (window - 1) // 2)
            scores = [agreement([one + move for one in changes]) for move in moves]
            cells = (f"{matched:3.0f} ({chance:4.1f})" for _, matched, chance in scores)
            print(f"{parameter:9} {window:6} {threshold:9} {scores[0][0]:5.0f}", *cells, flush=True)


if args.sweep:
    sweep()
else:
    compare()
    print("\nThe changes that the subjects share. The task runs from scan 60 to 130.")
    print(detect(AcrossSubjects(), dict(enumerate(subjects, 1))))
