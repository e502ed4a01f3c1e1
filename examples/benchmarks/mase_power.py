"""The embedding detectors on the MASE paper's scenario 1, and its Figure 5."""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from common import header, options, rate, repeat, row
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline

import skgraphcp as sg
from skgraphcp.datasets import make_latent_shifts

THETAS = (0.0, 0.125, 0.25, 0.5, 0.75, 1.0)
EMBEDDERS = {
    "MASE, span 2": sg.MASEEmbedder(n_components=4, n_joint_components=5),
    "MASE, span 12": sg.MASEEmbedder(n_components=4, n_joint_components=5, span=None),
    "Omnibus, span 2": sg.OmnibusEmbedder(n_components=4),
}
METHODS = (*EMBEDDERS, "Scan", "Frobenius")


def auc(group, scores):
    return roc_auc_score(np.isin(np.arange(len(scores)), group), scores)


def chart(seed):
    pipeline = make_pipeline(sg.MASEEmbedder(), sg.ControlChartDetector())
    X, y, (group,) = make_latent_shifts(random_state=seed, return_vertices=True)
    found, at = sg.detect(pipeline, X), y.argmax()
    quiet = sg.detect(pipeline, make_latent_shifts(changes=(), random_state=seed)[0])
    return (
        np.isin([at, at + 1], found.indices).any(),
        *(auc(group, scores) for scores in found.vertex_scores[at : at + 2]),
        len(quiet) / np.isfinite(quiet.statistic).sum(),
    )


def bootstrap(changes, seed):
    X, _ = make_latent_shifts(changes=changes, random_state=seed)
    found = sg.detect(sg.EmbeddingBootstrapDetector(random_state=seed), X)
    return np.isin([15, 16], found.indices).any() if changes else len(found) > 0


def scenario_1(args):
    flagged, first, second, false = repeat(chart, 300, "chart", args).T
    header("Scenario 1", "Measured")
    row("Chart: series with the anomaly flagged, %", rate(flagged))
    row("Chart: vertex AUC as the shift starts", first.mean())
    row("Chart: vertex AUC as it reverses", second.mean())
    row("Chart: false alarms per snapshot, %", rate(false))
    for name, changes, count in (("the anomaly flagged", 15, 30), ("a false flag", (), 200)):
        outcomes = repeat(partial(bootstrap, changes), count, "bootstrap", args)
        row(f"Bootstrap: series with {name}, %", rate(outcomes))


def statistics(X):
    """For each method, the graph's statistic and the vertices' at times 1 to T - 1."""
    for embedder in EMBEDDERS.values():
        moves = np.linalg.norm(np.diff(embedder.fit_transform(X), axis=0), axis=2)
        yield np.linalg.norm(moves, axis=1), moves
    scan = sg.detect(sg.ScanStatisticDetector(vertex_window=1, window=0), X).vertex_scores[1:]
    yield np.abs(scan).max(axis=1), np.abs(scan)
    rows = np.linalg.norm(np.diff(X.to_numpy(), axis=0), axis=2)
    yield np.linalg.norm(rows, axis=1), rows


def figure_5_trial(theta, seed):
    """The statistics at the two anomalous times and at eight others, scaled by the latter; AUC."""
    settings = {"scenario": 2, "p": 0.8, "q": 0.3, "delta": 0.3, "theta": theta}
    X, _, (group,) = make_latent_shifts(random_state=seed, return_vertices=True, **settings)
    results = []
    for whole, each in statistics(X):
        usual = np.delete(whole, [4, 5, 6])
        others = (usual.sum() - usual) / (len(usual) - 1)
        area = np.mean([auc(group, scores) for scores in each[4:6]])
        results.append([area, *whole[4:6] / usual.mean(), *usual / others])
    return results


def figure_5(args):
    runs = np.array([repeat(partial(figure_5_trial, t), 30, f"theta {t}", args) for t in THETAS])
    limits = np.quantile(runs[..., 3:], 0.95, axis=(1, 3), keepdims=True)
    power, area = (runs[..., 1:3] > limits).mean(axis=(1, 3)), runs[..., 0].mean(axis=1)
    header("Theta: power (vertex AUC)", *METHODS)
    for theta, powers, areas in zip(THETAS, power, area, strict=True):
        row(f"{theta:g}", *(f"{p:.2f} ({a:.2f})" for p, a in zip(powers, areas, strict=True)))
    figure, axes = plt.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
    for ax, values, label in zip(axes, (power, area), ("power", "vertex AUC"), strict=True):
        ax.plot(THETAS, values, "o-", ms=3, label=METHODS)
        ax.set(xlabel="theta", ylabel=label)
    figure.legend(axes[0].lines, METHODS, loc="outside right upper", frameon=False)
    figure.savefig(args.figure, dpi=85)


if __name__ == "__main__":
    args = options(__doc__, figure={"default": "mase_power.png"})
    for study in (figure_5, scenario_1):
        if args.only in study.__name__:
            study(args)
