"""The error and the cost of sampled path length and betweenness, beside the exact forms."""

import warnings

import networkx as nx
import numpy as np
from common import header, options, row
from timing import seconds, timed

import skgraphcp as sg

NAMES = ["average_path_length", "max_betweenness"]
N = 3000


def communities(seed):
    """Ten groups, with one edge in fifty between them."""
    chances = np.full((10, 10), 0.2 / (0.9 * N))
    np.fill_diagonal(chances, 9.8 / (0.1 * N))
    return nx.stochastic_block_model([N // 10] * 10, chances.tolist(), seed=seed)


FAMILIES = {
    "Hubs (Barabási-Albert)": lambda seed: nx.barabasi_albert_graph(N, 5, seed),
    "Ten communities": communities,
    "Points in a square": lambda seed: nx.random_geometric_graph(
        N, np.sqrt(10 / np.pi / N), seed=seed
    ),
    "Small world": lambda seed: nx.watts_strogatz_graph(N, 10, 0.05, seed),
    "Uniform": lambda seed: nx.gnm_random_graph(N, 5 * N, seed),
    "Uniform, mean degree 1.5": lambda seed: nx.gnm_random_graph(N, 3 * N // 4, seed),
    "Held out: clustered hubs": lambda seed: nx.powerlaw_cluster_graph(N, 5, 0.7, seed),
    "Held out: bipartite": lambda seed: nx.bipartite.gnmk_random_graph(
        N // 5, 4 * N // 5, 5 * N, seed
    ),
    "Held out: cliques, a little rewired": lambda seed: nx.relaxed_caveman_graph(
        N // 10, 10, 0.05, seed
    ),
}


def percent(share, places=0):
    return f"{100 * share:.{places}f}%"


def errors(args):
    header(
        *("Graphs", "Path length: error", "Within 2 SE"),
        *("Betweenness: bias", "Error", "Under exact + 2 SE"),
    )
    for name, make in FAMILIES.items():
        X = sg.GraphSeries([make(seed) for seed in range(max(1, round(5 * args.scale)))])
        exact = sg.GraphInvariantSeries(NAMES).transform(X).to_numpy()
        steps = [
            sg.GraphInvariantSeries(NAMES, n_sources=256, random_state=seed)
            for seed in range(max(2, round(20 * args.scale)))
        ]
        error = np.vstack([step.transform(X) / exact - 1 for step in steps])
        stated = np.vstack([step.standard_errors(X) / exact for step in steps])
        typical = np.sqrt((error**2).mean(axis=0))
        row(
            *(name, percent(typical[0], 1), percent((abs(error) <= 2 * stated)[:, 0].mean())),
            *(percent(round(error[:, 1].mean(), 2) + 0), percent(typical[1])),
            percent((error <= 2 * stated)[:, 1].mean()),
        )


def uniform(n):
    ends = np.random.default_rng(n).integers(n, size=(5 * n, 2))
    graph = nx.empty_graph(n)
    graph.add_edges_from(ends[ends[:, 0] != ends[:, 1]].tolist())
    return sg.GraphSeries([graph])


def growth(args):
    header("Invariant", "Vertices", "Exact", "Sampled", "Sampled / exact value")
    series = [uniform(max(round(n * min(args.scale, 1)), 300)) for n in (2_000, 20_000, 200_000)]
    for name in NAMES:
        exact, sampled = sg.GraphInvariantSeries(name), sg.GraphInvariantSeries(name, n_sources=256)
        exact.transform(series[0]), sampled.transform(series[0])
        for X in series:
            fast, estimate = timed(lambda X=X, step=sampled: step.transform(X).iat[0, 0], 0.5)
            slow, share = "-", "-"
            if X.n_vertices <= 20_000:
                spent, value = timed(lambda X=X, step=exact: step.transform(X).iat[0, 0], 0.5)
                slow, share = seconds(spent), f"{estimate / value:.3f}"
            row(name, f"{X.n_vertices:,}", slow, seconds(fast), share)


if __name__ == "__main__":
    warnings.simplefilter("error", UserWarning)
    arguments = options(__doc__)
    for study in (errors, growth):
        if arguments.only in study.__name__:
            study(arguments)
