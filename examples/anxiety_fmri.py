"""Run NEDM on 23 subjects' fMRI, and compare it with Table 2 of the NEDM paper.

python examples/anxiety_fmri.py anxiety_fmri.txt
"""

import argparse

import numpy as np

from skgraphcp import (
    GraphInvariantSeries,
    NEDMDetector,
    SlidingCorrelationGraphs,
    detect,
    read_signals,
)

# Subject: every change that the paper lists under any of its six invariants.
PAPER = {
    1: [62, 93, 94], 2: [72], 3: [72, 134, 138], 4: [115], 5: [63, 64, 68, 70, 131], 6: [106],
    7: [63], 8: [109], 10: [99, 126], 12: [99], 13: [65, 66, 71], 14: [97, 104, 106], 16: [140],
    17: [77, 97, 104], 18: [130], 19: [93], 20: [65, 70],
}  # fmt: skip
SCANS, TOLERANCE = 215, 5

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("path", help="the subjects' scans, stacked")
subjects = read_signals(parser.parse_args().path).to_numpy().reshape(-1, SCANS, 5)

# The paper gives no window or threshold for this study. These are the middle of its simulations.
graphs = SlidingCorrelationGraphs(window=15, threshold=0.1)
names = [*GraphInvariantSeries().get_feature_names_out(), "clique_number"]
found = {"published": {}, "auto": {}}
print("subject  paper / published test, each invariant / default test")
for subject, signals in enumerate(subjects, 1):
    table = GraphInvariantSeries(names).fit_transform(graphs.fit_transform(signals))
    sieve = NEDMDetector(method="sieve", random_state=0)
    each = [detect(sieve, table[[name]]).indices + 1 for name in names]
    found["published"][subject] = np.unique(np.concatenate(each)).tolist()
    found["auto"][subject] = (detect(NEDMDetector(random_state=0), table).indices + 1).tolist()
    print(
        f"{subject:7d} ", PAPER.get(subject, []), *(f"/ {one[subject]}" for one in found.values())
    )


def matches(changes, shift):
    """How many of the paper's changes have one of ours nearby, with subjects moved by `shift`."""
    return sum(
        any(abs(ours - theirs) <= TOLERANCE for ours in changes[(subject + shift - 1) % 23 + 1])
        for subject, listed in PAPER.items()
        for theirs in listed
    )


print(f"\nThe paper lists {sum(map(len, PAPER.values()))} changes in {len(PAPER)} subjects.")
for method, changes in found.items():
    chance = np.mean([matches(changes, shift) for shift in range(1, 23)])
    print(
        f"{method}: {sum(map(len, changes.values()))} changes in "
        f"{sum(map(bool, changes.values()))} subjects; {matches(changes, 0)} of the paper's are "
        f"matched within {TOLERANCE} scans, against {chance:.1f} with the subjects mismatched."
    )
