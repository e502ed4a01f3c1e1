"""Our estimators beside other libraries, with the answers compared.

Both sides start from the same scipy or numpy matrices, and pay for their own conversion. A ratio in
brackets leaves that out: each side then starts from its own type of graph.
"""

import importlib.util
import itertools
import tracemalloc
from functools import partial

import networkx as nx
import numpy as np
from common import header, row
from scipy import linalg, signal, sparse
from timing import ratio, seconds, timed

import skgraphcp as sg
from skgraphcp.datasets import make_block_changes, make_correlation_changes, make_latent_shifts

IGRAPH = {
    "average_clustering": lambda g: g.transitivity_avglocal_undirected("zero"),
    "average_path_length": lambda g: g.average_path_length(),
    "max_betweenness": lambda g: max(g.betweenness()),
    "clique_number": lambda g: g.clique_number(),
    "mean_degree": lambda g: np.mean(g.degree()),
    "min_clustering": lambda g: min(g.transitivity_local_undirected(mode="zero")),
    "size": lambda g: g.ecount(),
    "triangles": lambda g: round(igraph_triangles(g).sum() / 3),
    "max_degree": lambda g: g.maxdegree(),
    "scan": lambda g: (igraph_triangles(g) + g.degree()).max(),
}
SIX = list(IGRAPH)[:6]


def igraph_triangles(graph):
    degrees = np.array(graph.degree())
    return graph.transitivity_local_undirected(mode="zero") * degrees * (degrees - 1) / 2


def to_igraph(matrices):
    import igraph

    def build(matrix):
        rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        upper = rows < matrix.indices
        edges = zip(rows[upper].tolist(), matrix.indices[upper].tolist(), strict=True)
        return igraph.Graph(matrix.shape[0], list(edges))

    return [build(matrix) for matrix in matrices]


def to_networkx(matrices):
    return [nx.from_scipy_sparse_array(matrix) for matrix in matrices]


def networkx_six(graph):
    clustering = list(nx.clustering(graph).values())
    lengths = [d for _, to in nx.all_pairs_shortest_path_length(graph) for d in to.values() if d]
    betweenness = nx.betweenness_centrality(graph, normalized=False).values()
    clique, degree = max(map(len, nx.find_cliques(graph))), 2 * graph.size() / len(graph)
    return np.mean(clustering), np.mean(lengths), max(betweenness), clique, degree, min(clustering)


def correlation_graphs():
    """256 graphs on 116 vertices, of density about 0.23."""
    signals, _ = make_correlation_changes(
        285, n_signals=116, changes=(), correlation=0.16, random_state=0
    )
    graphs = sg.SlidingCorrelationGraphs(density=0.23).fit_transform(signals)
    return graphs[graphs.observed]


def sparse_graphs(length, n, degree=10):
    return make_block_changes(length, n_vertices=n, p=degree / n, changes=(), random_state=0)[0]


def converted(convert, matrices):
    """The time of a conversion, and its result."""
    convert(matrices[:1])
    return timed(partial(convert, matrices))


def both_ratios(mine, other, my_conversion, other_conversion):
    return f"{ratio(other + other_conversion, mine + my_conversion)} ({ratio(other, mine)})"


def compare(ours, theirs):
    """Both times, once the answers agree. Our first call, which may compile, is not timed."""
    ours()
    (mine, answer), (other, expected) = timed(ours, 0.3), timed(theirs, 0.3)
    np.testing.assert_allclose(answer, expected, rtol=1e-6, atol=1e-8)
    return mine, other


def with_igraph(built, names):
    return [[IGRAPH[name](graph) for name in names] for graph in built]


def invariants():
    dense, large = list(correlation_graphs()), list(sparse_graphs(3, 5000))
    inputs = [
        (*converted(sg.GraphSeries, one), *converted(to_igraph, one)) for one in (dense, large)
    ]
    header("Invariant", "256 dense graphs", "igraph / ours", "3 sparse graphs", "igraph / ours")
    row("Conversion alone", *(x for a, _, b, _ in inputs for x in (seconds(a), ratio(b, a))))
    for chosen in [*([name] for name in IGRAPH), SIX]:
        cells = []
        for reading, graphs, building, built in inputs:
            ours = partial(sg.GraphInvariantSeries(chosen).transform, graphs)
            mine, other = compare(ours, partial(with_igraph, built, chosen))
            cells += [seconds(mine + reading), both_ratios(mine, other, reading, building)]
        row(chosen[0] if len(chosen) == 1 else "The six of NEDM", *cells)
    (reading, graphs, *_), (building, built) = inputs[0], converted(to_networkx, dense)
    ours = partial(sg.GraphInvariantSeries(SIX).transform, graphs)
    times = compare(ours, lambda: [networkx_six(graph) for graph in built])
    ratios = both_ratios(*times, reading, building)
    print(f"\nThe six on the dense graphs: networkx / ours = {ratios}.")


def standardised(now, earlier):
    return (now - np.mean(earlier, axis=0)) / np.maximum(np.std(earlier, axis=0, ddof=1), 1)


def scan_by_products(matrices, k, locality):
    def balls(matrix):
        step = matrix + sparse.eye_array(matrix.shape[0], format="csr")
        return (step if k == 1 else step @ step).sign()

    def counts(inside, matrix):
        return (inside @ matrix).multiply(inside).sum(axis=1) / 2

    if locality == "psi":
        values = [counts(balls(matrix), matrix) for matrix in matrices]
        return [standardised(values[t], values[t - 10 : t]) for t in range(10, len(values))]
    scores = []
    for t in range(10, len(matrices)):
        inside = balls(matrices[t])
        *earlier, now = (counts(inside, matrix) for matrix in matrices[t - 10 : t + 1])
        scores.append(standardised(now, earlier))
    return scores


def scan_by_igraph(built):
    """Psi with k=1, the only one for which python-igraph needs no loop over vertices."""
    values = [igraph_triangles(graph) + graph.degree() for graph in built]
    return [standardised(values[t], values[t - 10 : t]) for t in range(10, len(values))]


def our_scan(graphs, k, locality):
    return sg.detect(sg.ScanStatisticDetector(k=k, locality=locality), graphs).vertex_scores[10:]


def scan():
    both = list(correlation_graphs()), list(sparse_graphs(24, 3000))
    inputs = [(one, converted(sg.GraphSeries, one), converted(to_igraph, one)) for one in both]
    header("Scan", "256 dense graphs", "best peer / ours", "24 sparse graphs", "best peer / ours")
    for locality, k in itertools.product(("psi", "phi"), (1, 2)):
        cells = []
        for matrices, (reading, graphs), (building, built) in inputs:
            peers = [(0, partial(scan_by_products, matrices, k, locality))]
            peers += [(building, partial(scan_by_igraph, built))] * ((locality, k) == ("psi", 1))
            ours = partial(our_scan, graphs, k, locality)
            times = [(*compare(ours, peer), conversion) for conversion, peer in peers]
            mine, other, _ = np.min(times, axis=0)
            whole = min(theirs + conversion for _, theirs, conversion in times)
            cells += [seconds(mine + reading), both_ratios(mine, other, reading, whole - other)]
        row(f"{locality.title()}, k={k}", *cells)


def calibrated_tests():
    header("Test", "Ours", "Yardstick", "Ours / yardstick")
    rng = np.random.default_rng(0)
    series = signal.lfilter([1], [1, -0.5], rng.normal(size=200))
    sieve = sg.NEDMDetector(method="sieve", n_resamples=999, random_state=0)
    ours = timed(partial(sieve.fit_predict, series))[0]
    once = timed(lambda: signal.lfilter([1], [1, -0.5], rng.choice(series, (999, 200))))[0]
    row(
        "Sieve, 999 resamples of 200",
        seconds(ours),
        "Drawing and filtering them",
        ratio(ours, once),
    )


def spectral_cusum():
    """The cost depends on how many shuffles a series needs, so each row has five series."""
    make = partial(make_block_changes, 200, n_vertices=1000, p=0.01)
    kinds = {
        "Two clear changes": {"changes": [70, 140]},
        "Two weak ones": {"changes": [70, 140], "strength": 0.085},
        "One at the limit of detection": {"changes": [90], "strength": 0.06},
        "None": {"changes": []},
    }
    X = make(random_state=0)[0]
    sg.SpectralCUSUM().fit_predict(X[80:120])

    def one_pass():
        before, total = np.zeros((1000, 1000)), sum(X).toarray()
        for t in range(1, len(X)):
            before += X[t - 1].toarray()
            np.linalg.eigvalsh(before / t - (total - before) / (len(X) - t))

    once = timed(one_pass)[0]
    print(f"\nOne pass of dense `eigvalsh` takes {seconds(once)}.")
    header("SpectralCUSUM, n=1,000, T=200", "Median time", "Over one pass (range)", "Found")
    for name, settings in kinds.items():
        times, found = [], 0
        for seed in range(5):
            graphs, y = make(random_state=seed, **settings)
            took, labels = timed(
                partial(sg.SpectralCUSUM(random_state=seed).fit_predict, graphs), 0.1
            )
            times.append(took)
            found += sum(labels[at - 5 : at + 6].any() for at in np.flatnonzero(y))
        shares = "{1:.2f} ({0:.2f}-{2:.2f})".format(*np.quantile(times, [0, 0.5, 1]) / once)
        row(name, seconds(np.median(times)), shares, f"{found} of {5 * len(settings['changes'])}")


def traced_megabytes(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def embedders():
    if importlib.util.find_spec("graspologic") is None:
        print("\nThe embedders are left out: graspologic is not installed.")
        return
    from graspologic.embed import MultipleASE, OmnibusEmbed

    X, _ = make_latent_shifts(24, n_vertices=500, scenario=2, p=0.3, q=0.05, random_state=0)
    A, settings = X.to_numpy(), {"n_components": 4, "span": None}
    omnibus, mase = (
        sg.OmnibusEmbedder(**settings),
        sg.MASEEmbedder(n_joint_components=4, **settings),
    )
    pairs = {
        "Omnibus": (
            lambda: omnibus.fit_transform(A).values.reshape(-1, 4),
            lambda: OmnibusEmbed(n_components=4, svd_seed=0).fit_transform(A).reshape(-1, 4),
        ),
        "MASE": (
            lambda: (mase.fit_transform(A), mase.subspace_)[1],
            lambda: MultipleASE(n_components=4, svd_seed=0).fit(A).latent_left_,
        ),
    }
    header("n=500, T=24", "Ours", "graspologic / ours", "Our allocations", "graspologic's")
    for name, (ours, theirs) in pairs.items():
        ours()
        (mine, answer), (other, expected) = timed(ours), timed(theirs)
        # Its default solver is randomised, so the spans agree only closely.
        assert max(linalg.subspace_angles(answer, expected)) < 0.05
        memory = (f"{traced_megabytes(call):,.0f} MB" for call in (ours, theirs))
        row(name, seconds(mine), ratio(other, mine), *memory)
