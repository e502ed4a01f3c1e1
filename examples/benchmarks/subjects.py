"""AcrossSubjects on simulations. --only takes nulls, power or naming."""

from functools import partial

import null_zoo
import numpy as np
from common import header, options, rate, repeat, row

import skgraphcp as sg
from skgraphcp.datasets import make_block_changes, plant_events
from skgraphcp.model_selection import AcrossSubjects

LENGTH, CHANGE = 100, 60


def private_changes(rng, length):
    at = int(rng.integers(10, length - 10))
    return plant_events(rng.normal(size=(length, 3)), "level", changes=at, random_state=rng)[0]


def common_trend(rng, length):
    return null_zoo.memory(rng, (length, 4), 0.5) + np.linspace(0, 3, length)[:, None]


ZOO = null_zoo.GRAPHS | null_zoo.SIGNALS | null_zoo.HELD_OUT
NULLS = {"a private change each": private_changes, "a common trend": common_trend} | {
    name: ZOO[name]
    for name in (
        "independent signals",
        "autoregression",
        "heavy tails",
        "clustered volatility",
        "prices",
        "trends with gaps",
        "persistent edges, 0.9",
        "activity with memory",
        "very sparse",
        "drifting communities",
    )
}


def any_change(make, count, seed):
    rng = np.random.default_rng(seed)
    length = rng.choice([30, 60, 150])
    study = [make(rng, length) for _ in range(count)]
    return len(sg.detect(AcrossSubjects(random_state=seed), study)) > 0


def nulls(args):
    counts, table = (2, 6, 20), []
    header("Any change, of 20 studies", *(f"{count} subjects" for count in counts))
    for name, make in NULLS.items():
        table.append(
            [repeat(partial(any_change, make, n), 20, f"{name} {n}", args) for n in counts]
        )
        row(name, *(int(cell.sum()) for cell in table[-1]))
    row("**All, %**", *(rate(np.hstack(column)) for column in zip(*table, strict=True)))


def shifted(rng, size, *, alike=True, count=20):
    study = rng.normal(size=(20, LENGTH, 5))
    study[:count, CHANGE:, :2] += size * (1 if alike else rng.choice([-1, 1], (count, 1, 2)))
    return list(study)


def split(rng, strength):
    shape = {"n_vertices": 40, "changes": CHANGE, "strength": strength}
    return [make_block_changes(LENGTH, random_state=rng, **shape)[0] for _ in range(20)]


def found(make, seed):
    """By the study as a whole, and by its first subject alone."""
    study = make(np.random.default_rng(seed))
    answers = sg.detect(AcrossSubjects(), study), sg.detect(sg.AutoDetector(), study[0])
    return [(np.abs(one.indices - CHANGE) <= 5).any() for one in answers]


def power(args):
    header("Found within 5 steps", "20 subjects", "AutoDetector on one")
    for name, make in {
        "2 of 5 signals rise by 0.4 deviations": partial(shifted, size=0.4),
        "They shift by 0.8, each its own way": partial(shifted, size=0.8, alike=False),
        "They rise by 2, in only 4 subjects": partial(shifted, size=2, count=4),
        "Communities split, at strength 0.15": partial(split, strength=0.15),
        "Communities split, at strength 0.2": partial(split, strength=0.2),
    }.items():
        row(name, *repeat(partial(found, make), 20, name, args).mean(axis=0))


def named(size, seed):
    answer = sg.detect(AcrossSubjects(), shifted(np.random.default_rng(seed), size, count=10))
    flags = answer.vertex_flags[CHANGE - 5 : CHANGE + 6].any(axis=0)
    return flags[:10].mean(), flags[10:].mean()


def naming(args):
    header("Ten of 20 subjects rise by", "Share of them named", "Share of the rest")
    for size in (1, 2):
        row(size, *repeat(partial(named, size), 20, f"naming {size}", args).mean(axis=0))


if __name__ == "__main__":
    args = options(__doc__)
    for study in (nulls, power, naming):
        if args.only in study.__name__:
            study(args)
