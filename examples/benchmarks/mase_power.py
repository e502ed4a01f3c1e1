"""The embedding detectors on the MASE paper's scenario 1, and its Figure 5."""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from common import header, options, rate, repeat, row
from scipy.spatial.distance import pdist, squareform
from scipy.stats import false_discovery_control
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
METHODS = (*EMBEDDERS, "Scan", "Frobenius", "Gaussian process")
# The rows of a statistic, which starts at time 1: the two anomalous times, and then the return.
ANOMALOUS, DISTURBED = [4, 5], [4, 5, 6]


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


def bootstrap(changes, null, seed):
    X, _ = make_latent_shifts(changes=changes, random_state=seed)
    found = sg.detect(sg.EmbeddingBootstrapDetector(null=null, random_state=seed), X)
    return np.isin([15, 16], found.indices).any() if changes else len(found) > 0


def scenario_1(args):
    flagged, first, second, false = repeat(chart, 300, "chart", args).T
    header("Scenario 1", "Measured")
    row("Chart: series with the anomaly flagged, %", rate(flagged))
    row("Chart: vertex AUC as the shift starts", first.mean())
    row("Chart: vertex AUC as it reverses", second.mean())
    row("Chart: false alarms per snapshot, %", rate(false))
    for name, changes, null, count in (
        ("Bootstrap: series with the anomaly flagged", 15, "usual", 30),
        ("Published bootstrap: series with the anomaly flagged", 15, "sampling", 30),
        ("Published bootstrap: series with a false flag", (), "sampling", 200),
    ):
        outcomes = repeat(partial(bootstrap, changes, null), count, "bootstrap", args)
        row(f"{name}, %", rate(outcomes))


def gaussian_process(A, noise=0.1):
    """For each graph, how far below 1 a process that is 1 at all the other graphs expects it to be.

    The kernel is Gaussian in the Frobenius distance, with the median distance as its scale.
    """
    squares = pdist(A.reshape(len(A), -1), "sqeuclidean")
    kernel = np.exp(-squareform(squares) / np.median(squares))
    precision = np.linalg.inv(kernel + noise * np.eye(len(A)))
    return precision.sum(axis=1) / np.diag(precision)  # The leave-one-out residuals.


def beyond_the_largest_jump(scores):
    ordered = np.sort(scores)
    return scores > ordered[np.diff(ordered).argmax()]


def resampled(graph, length, rng):
    """Algorithm 1's graphs: a random dot product model on this one's four-dimensional embedding."""
    values, vectors = np.linalg.eigh(graph + np.diag(graph.sum(axis=1) / (len(graph) - 1)))
    kept = np.argsort(-np.abs(values))[:4]
    positions = vectors[:, kept] * np.sqrt(np.abs(values[kept]))
    upper = np.triu(rng.random((length, *graph.shape)) < positions @ positions.T, 1)
    return sg.GraphSeries(upper | upper.swapaxes(1, 2))


def statistics(X):
    """For each method, the graph's statistic and the vertices' at times 1 to T - 1."""
    for embedder in EMBEDDERS.values():
        moves = np.linalg.norm(np.diff(embedder.fit_transform(X), axis=0), axis=2)
        yield np.linalg.norm(moves, axis=1), moves
    scan = sg.detect(sg.ScanStatisticDetector(vertex_window=1, window=0), X).vertex_scores[1:]
    yield np.abs(scan).max(axis=1), np.abs(scan)
    A = X.to_numpy()
    rows = np.linalg.norm(np.diff(A, axis=0), axis=2)
    yield np.linalg.norm(rows, axis=1), rows
    yield gaussian_process(A)[1:], None


def figure_5_trial(theta, seed):
    """For each method: its statistics, those of a resampled series, and the vertices' AUC."""
    settings = {"scenario": 2, "p": 0.8, "q": 0.3, "delta": 0.3, "theta": theta}
    X, _, (group,) = make_latent_shifts(random_state=seed, return_vertices=True, **settings)
    drawn = resampled(X[ANOMALOUS[0]].toarray(), len(X), np.random.default_rng([seed, 1]))
    results = []
    for (whole, each), (null, _) in zip(statistics(X), statistics(drawn), strict=True):
        area = np.nan if each is None else np.mean([auc(group, one) for one in each[ANOMALOUS]])
        results.append([whole, null, np.full(len(whole), area)])
    return results


def true_power(observed):
    """For shape (series, methods, times): the power at the 5% point of the ordinary times."""
    usual = np.delete(observed, DISTURBED, axis=2)
    others = (usual.sum(axis=2, keepdims=True) - usual) / (usual.shape[2] - 1)
    limits = np.quantile(usual / others, 0.95, axis=(0, 2), keepdims=True)
    return (observed[..., ANOMALOUS] / usual.mean(axis=2, keepdims=True) > limits).mean(axis=(0, 2))


def published_rates(observed, null):
    """The power and false alarms of Algorithm 1, and of the Gaussian process's own rule.

    To save time, a theta's series pool their resamples, one series of graphs from each.
    """
    pool = null.swapaxes(0, 1).reshape(len(METHODS), 1, -1)
    flags = false_discovery_control((pool > observed[..., None]).mean(axis=3), axis=2) <= 0.05
    flags[:, -1] = [beyond_the_largest_jump(scores) for scores in observed[:, -1]]
    ordinary = np.delete(flags, DISTURBED, axis=2)
    return flags[..., ANOMALOUS].mean(axis=(0, 2)), ordinary.mean(axis=(0, 2))


def print_table(title, first, second):
    header(title, *METHODS)
    for theta, *pairs in zip(THETAS, first, second, strict=True):
        cells = (f"{a:.2f} ({b:.2f})".removesuffix(" (nan)") for a, b in zip(*pairs, strict=True))
        row(f"{theta:g}", *cells)


def figure_5(args):
    runs = np.array([repeat(partial(figure_5_trial, t), 30, f"theta {t}", args) for t in THETAS])
    observed, null, area = runs[..., 0, :], runs[..., 1, :], runs[..., 2, 0].mean(axis=1)
    power = np.array([true_power(one) for one in observed])
    published, false = np.array(list(map(published_rates, observed, null))).swapaxes(0, 1)
    print_table("Theta: power (vertex AUC)", power, area)
    print_table("Theta: power (false alarms)", published, false)
    panels = {"power, true threshold": power, "power, Algorithm 1": published, "vertex AUC": area}
    figure, axes = plt.subplots(1, 3, figsize=(11, 3.2), layout="constrained")
    for ax, (label, values) in zip(axes, panels.items(), strict=True):
        ax.plot(THETAS, values, "o-", ms=3, label=METHODS)
        ax.set(xlabel="theta", ylabel=label)
    figure.legend(axes[0].lines, METHODS, loc="outside right upper", frameon=False)
    figure.savefig(args.figure, dpi=85)


if __name__ == "__main__":
    args = options(__doc__, figure={"default": "mase_power.png"})
    for study in (figure_5, scenario_1):
        if args.only in study.__name__:
            study(args)
