"""SpectralCUSUM: false changes, power near the detection limit, and several changes."""

from functools import partial

import matplotlib.pyplot as plt
import null_zoo as zoo
import numpy as np
from common import header, options, rate, repeat, row

from skgraphcp import SlidingCorrelationGraphs, SpectralCUSUM
from skgraphcp.datasets import make_block_changes, make_correlation_changes
from skgraphcp.metrics import event_f1


def blocks(seed, **settings):
    return make_block_changes(changes=(), random_state=seed, **settings)[0]


def correlations(seed, window, **settings):
    signals, _ = make_correlation_changes(changes=(), random_state=seed, **settings)
    return SlidingCorrelationGraphs(window=window).fit_transform(signals)


def with_memory(kind, seed):
    """60 graphs on 60 vertices, driven by something that has a memory of 0.5, 0.8 or 0.9."""
    rng, rho = np.random.default_rng(seed), (0.5, 0.8, 0.9)[seed % 3]
    if kind == "blocks":
        groups = np.arange(60) % 3
        levels = np.triu(0.3 * zoo.memory(rng, (60, 3, 3), rho))
        levels = np.exp(levels + np.triu(levels, 1).swapaxes(1, 2)) * (0.06 + 0.12 * np.eye(3))
        rates = levels[:, groups][:, :, groups]
    elif kind == "positions":
        places = rng.standard_normal((60, 2)) + 0.4 * zoo.memory(rng, (60, 60, 2), rho)
        rates = np.exp(-((places[:, :, None] - places[:, None]) ** 2).sum(axis=3))
    else:
        groups = zoo.switches(rng, (60, 60), rho, 0.5)
        rates = np.where(groups[:, :, None] == groups[:, None], 0.3, 0.05)
    return zoo.sample(rng, rates, 60)


NULLS = {
    "Erdos-Renyi, mean degree 1": partial(blocks, p=0.01),
    "Erdos-Renyi, mean degree 5": partial(blocks, p=0.05),
    "Erdos-Renyi, mean degree 30": partial(blocks, p=0.3),
    "Directed, mean degree 5": partial(blocks, directed=True),
    "Four blocks": partial(blocks, kind="merge", n_blocks=4),
    "Degrees with exponent 2.2": partial(blocks, degree_exponent=2.2),
    "Persistence 0.5": partial(blocks, persistence=0.5),
    "Persistence 0.8": partial(blocks, persistence=0.8),
    "Persistence 0.8, mean degree 1": partial(blocks, persistence=0.8, p=0.01),
    "Persistence 0.8, mean degree 30": partial(blocks, persistence=0.8, p=0.3),
    "Densities of blocks with memory": partial(with_memory, "blocks"),
    "Latent positions with memory": partial(with_memory, "positions"),
    "Memberships with memory": partial(with_memory, "memberships"),
    "Correlations, window 10": partial(correlations, window=10),
    "Correlations, window 30": partial(correlations, window=30),
    "Correlations, window 30, 50 signals": partial(correlations, window=30, n_signals=50),
    "Correlations, window 30, VAR(1) at 0.8": partial(correlations, window=30, ar=0.8),
    "Correlations, window 30, correlated": partial(correlations, window=30, correlation=0.3),
}
RATIOS = (2, 2.5, 3, 3.5, 4, 5)


def false_change(make, seed):
    return SpectralCUSUM(random_state=seed).fit_predict(make(seed)).any()


def one_change(n, length, ratio, seed):
    """Two communities appear, with ||P - Q|| = ratio * sqrt(d / T) at mean degree d = 5."""
    at, strength = 5 * length // 12, ratio * np.sqrt(5 / length) / 5
    X, _ = make_block_changes(
        length, n_vertices=n, p=5 / n, changes=at, strength=strength, random_state=seed
    )
    found = np.flatnonzero(SpectralCUSUM(random_state=seed).fit_predict(X))
    return len(found) > 0, (np.abs(found - at) <= 2).any()


def several_changes(length, changes, seed):
    X, y = make_block_changes(length, changes=changes, strength=0.6, random_state=seed)
    return event_f1(y, SpectralCUSUM(random_state=seed).fit_predict(X), tolerance=2)


def false_changes(args):
    header("Null", "Series with a false change, %")
    for name, make in NULLS.items():
        row(name, rate(repeat(partial(false_change, make), 200, name, args)))


def power(args):
    header("n, T: power (within 2)", *RATIOS)
    figure, ax = plt.subplots(figsize=(5.5, 3.3), layout="constrained")
    for n, length, count in ((100, 60, 200), (100, 240, 40), (50, 60, 60), (400, 60, 30)):
        # The ratio 3 lies on the steepest part of the curve, so it gets the most series.
        cells = ((partial(one_change, n, length, r), count * (5 if r == 3 else 1)) for r in RATIOS)
        rates = np.array([repeat(*cell, f"{n} {length}", args).mean(axis=0) for cell in cells])
        row(f"{n}, {length}", *(f"{found:.2f} ({near:.2f})" for found, near in rates))
        ax.plot(RATIOS, rates[:, 0], "o-", ms=3, label=f"n = {n}, T = {length}")
    ax.set(xlabel=r"$\|P - Q\|\ /\ \sqrt{d / T}$", ylabel="power", ylim=(0, 1.02))
    ax.legend(frameon=False)
    figure.savefig(args.figure, dpi=90)


def with_few_and_many(ratio, seed):
    """Whether a change is found in graphs that are large enough to get few shuffles."""
    model = {"n_vertices": 1000, "p": 0.005, "changes": 12 if ratio else ()}
    X, _ = make_block_changes(30, strength=ratio * np.sqrt(5 / 30) / 5, random_state=seed, **model)
    detectors = (SpectralCUSUM(n_resamples=count, random_state=seed) for count in (None, 199))
    return [detector.fit_predict(X).any() for detector in detectors]


def large_graphs(args):
    header("n = 1,000, T = 30: ratio", "Any change, by default", "With n_resamples=199")
    for ratio, count in ((0, 400), (2.5, 100), (3, 100)):
        found = repeat(partial(with_few_and_many, ratio), count, f"large {ratio}", args)
        row(f"{ratio:g}", *found.mean(axis=0))


def segmentation(args):
    header("Changes", "T", "Event F1 within 2")
    for length, changes in ((60, [20, 40]), (100, [45, 60]), (300, [40, 100, 150, 190, 260])):
        scores = repeat(partial(several_changes, length, changes), 40, str(changes), args)
        row(", ".join(map(str, changes)), length, scores.mean())


if __name__ == "__main__":
    args = options(__doc__, figure={"default": "cusum_power.png"})
    for study in (false_changes, power, large_graphs, segmentation):
        if args.only in study.__name__:
            study(args)
