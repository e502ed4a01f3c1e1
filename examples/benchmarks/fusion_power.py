"""The fusion paper's Figure 6, power against the angle of the weights; and learned weights."""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from common import header, options, repeat, row

from skgraphcp import FusionDetector
from skgraphcp.datasets import make_latent_process
from skgraphcp.theory import limiting_power

INVARIANTS = ("size", "triangles", "max_degree", "scan")
ANGLES = (0.0, 0.14, 0.32, 0.55, np.pi / 4, 1.2, np.pi / 2)
TABULATED = (0, 1, 2, 4)
MODELS = {"first": "first order", "second": "second order", "exact": "exact"}


def detector(invariant, weights):
    return FusionDetector(invariant=invariant, weights=weights, window=10, alpha=0.05)


def alarms(model, seed):
    """Whether the event at 11, and the ordinary graph before it, are flagged."""
    X, _ = make_latent_process(12, changes=11, model=model, rate=128, random_state=seed)
    return [
        [detector(name, (np.cos(a), np.sin(a))).fit_predict(X)[10:] for name in INVARIANTS]
        for a in ANGLES
    ]


def learned_alarms(detectors, seed):
    X, _ = make_latent_process(12, changes=11, random_state=seed)
    return [fitted.predict(X)[11] for fitted in detectors]


def main(args):
    counts = {"first": 2500, "second": 400, "exact": 400}
    rates = {m: repeat(partial(alarms, m), counts[m], m, args).mean(axis=0) for m in MODELS}
    header("Angle: power (false alarms)", *INVARIANTS)
    for i in TABULATED:
        row(ANGLES[i], *(f"{power:.2f} ({null:.3f})" for null, power in rates["first"][i]))

    Xs, ys = zip(
        *(make_latent_process(11, changes=10, random_state=s) for s in range(200)), strict=True
    )
    fitted = [detector(name, "learn").fit(Xs, ys) for name in INVARIANTS]
    power = repeat(partial(learned_alarms, fitted), counts["first"], "first", args).mean(axis=0)
    header("200 labelled anomalies", *INVARIANTS)
    row("Learned angle", *(float(np.arctan2(one.weights_[1], one.weights_[0])) for one in fitted))
    row("Its power on new series", *power)
    row("Best fixed angle's power", *rates["first"][..., 1].max(axis=0))

    figure, axes = plt.subplots(1, 4, figsize=(11, 3), sharey=True, layout="constrained")
    fine = np.linspace(0, np.pi / 2, 40)
    for j, (ax, name) in enumerate(zip(axes, INVARIANTS, strict=True)):
        for model, label in MODELS.items():
            ax.plot(ANGLES, rates[model][:, j, 1], "o-", ms=3, label=label)
        limit = [limiting_power(name, (np.cos(a), np.sin(a))) for a in fine]
        ax.plot(fine, limit, "k--", lw=1, label="limit")
        ax.set(title=name, xlabel="angle", ylim=(0, 0.9))
    axes[0].set_ylabel("power")
    axes[0].legend(frameon=False)
    figure.savefig(args.figure, dpi=80)


if __name__ == "__main__":
    main(options(__doc__, figure={"default": "fusion_power.png"}))
