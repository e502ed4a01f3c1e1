"""Compare skgraphcp.theory, and the fusion paper's formulas, with simulated power.

The graphs and invariants here are dense and share no code with the library. The simulated test is
calibrated on simulated null graphs, so that its size is right.
"""

import math

import numpy as np
from scipy import stats

from skgraphcp.theory import limiting_power, optimal_weights

INVARIANTS = ("size", "triangles", "max_degree", "scan")
PI0, PI1 = np.array([0.1, 0.3]), np.array([0.25, 0.4])
WINDOW, ALPHA = 10, 0.05
# Vertices, group size, the group's shares, angles of the weights, graphs under each hypothesis.
SETTINGS = (
    (100, 9, PI1, (0, 0.14, 0.32, math.pi / 4), 6000),
    (400, 50, np.array([0.12, 0.315]), (0.32,), 800),
    (400, 10, np.array([0.19, 0.36]), (0.32,), 800),
    (1000, 15, np.array([0.15, 0.34]), (0.32,), 250),
)


def simulate_invariants(rng, n, m, pi1, weights, n_graphs):
    """Equations 10 to 13, as an array of shape (weights, invariants, graphs)."""
    shares = np.where(np.arange(n)[:, None] < m, pi1, PI0).astype(np.float32)
    first, either = (np.triu(shares[:, :k] @ shares[:, :k].T, 1) for k in (1, 2))
    values = np.empty((len(weights), len(INVARIANTS), n_graphs))
    for g in range(n_graphs):
        level = rng.random((n, n), dtype=np.float32)
        rare, linked = ((a | a.T).astype(np.float32) for a in (level < first, level < either))
        for k, (a, b) in enumerate(np.float32(weights)):
            W = b * linked + (a - b) * rare
            degrees = W.sum(axis=1, dtype=float)
            among = np.einsum("ij,ij->i", linked @ W, linked) / 2
            triangles = np.einsum("ij,ij->i", W @ W, W).sum(dtype=float) / 6
            values[k, :, g] = degrees.sum() / 2, triangles, degrees.max(), (degrees + among).max()
    return values


def simulated_power(rng, null, altered, window=WINDOW, alpha=ALPHA):
    """Build windows from the independent null values, and test both kinds of graph against them."""
    past = rng.choice(null, (50_000, window))
    centre, spread = past.mean(axis=1), np.maximum(past.std(axis=1, ddof=1), 1e-9)
    usual, raised = (
        (rng.choice(values, len(past)) - centre) / spread for values in (null, altered)
    )
    return float((raised > np.quantile(usual, 1 - alpha)).mean())


def normal_maximum(count):
    """The location and scale of the Gumbel limit of a maximum of standard normals."""
    root = math.sqrt(2 * math.log(count))
    return root - math.log(4 * math.pi * math.log(count)) / (2 * root), 1 / root


def published_triangles(n, m, mean, variance):
    """Lemma 3."""
    (a, b, c), k = mean, n - m
    total = math.comb(m, 3) * c**3 + math.comb(m, 2) * k * c * b**2
    total += math.comb(k, 2) * m * a * b**2 + math.comb(k, 3) * a**3
    slopes = [
        m * b**2 + (k - 2) * a**2,
        (m - 1) * c * b + (k - 1) * a * b,
        (m - 2) * c**2 + k * b**2,
    ]
    return total, np.dot([math.comb(k, 2), m * k, math.comb(m, 2)], variance * np.square(slopes))


def published_power(invariant, weights, n, m, pi1):
    """Theorem 4 as printed; Theorems 6 and 9 with Proposition 5 and equation 36 mended."""
    chances = np.array([PI0**2, PI0 * pi1, pi1**2])
    mean = chances @ weights
    variance = chances @ weights**2 - mean**2
    if invariant == "triangles":
        (mu0, v0), (mu1, v1) = (published_triangles(n, k, mean, variance) for k in (0, m))
        critical = stats.t.isf(ALPHA, WINDOW - 1) * math.sqrt(
            (WINDOW + 1) * v0 / (WINDOW * v1 + v0)
        )
        return stats.nct.sf(critical, WINDOW - 1, (mu1 - mu0) / math.sqrt(WINDOW * v1 + v0))
    linked, laws = chances.sum(axis=1), []
    for count, others in ((n, np.array([n - 1, 0, 0])), (m, np.array([0, n - m, m - 1]))):
        a, b = normal_maximum(count)
        if invariant == "max_degree":
            deviation = math.sqrt(others @ variance)
            laws.append((others @ mean + a * deviation, b * deviation))
            continue
        deviation = math.sqrt(others @ (linked * (1 - linked)))
        degree, (_, F, E) = others @ linked + a * deviation, others * linked
        extra = (mean[2] - mean[0]) * E * (E - 1) / 2 + (mean[1] - mean[0]) * E * F
        laws.append((mean[0] * degree * (degree - 1) / 2 + extra, mean[0] * degree * b * deviation))
    return stats.gumbel_r.sf(stats.gumbel_r.isf(ALPHA, *laws[0]), *laws[1])


def main():
    rng = np.random.default_rng(0)
    print("| n, m | angle | " + " | ".join(INVARIANTS) + " |\n" + "|---" * 6 + "|")
    for n, m, pi1, angles, n_graphs in SETTINGS:
        weights = np.array([(math.cos(angle), math.sin(angle)) for angle in angles])
        null, altered = (simulate_invariants(rng, n, k, pi1, weights, n_graphs) for k in (0, m))
        for k, angle in enumerate(angles):
            cells = []
            for j, name in enumerate(INVARIANTS):
                powers = [
                    simulated_power(rng, null[k, j], altered[k, j]),
                    limiting_power(name, weights[k], pi1=pi1, n_vertices=n, group_size=m),
                ]
                if name != "size":
                    powers.append(published_power(name, weights[k], n, m, pi1))
                cells.append(" / ".join(f"{power:.2f}" for power in powers))
            print(f"| {n}, {m} | {angle:.2f} | " + " | ".join(cells) + " |")
    print("\nEach cell: simulated / limiting_power / the paper's formula, where it differs.")
    angles = (f"{name} {math.atan2(*optimal_weights(name)[::-1]):.3f}" for name in INVARIANTS)
    print("Optimal angles at n=100, m=9:", ", ".join(angles))


if __name__ == "__main__":
    main()
