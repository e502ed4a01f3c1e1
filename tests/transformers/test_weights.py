import numpy as np
import pandas as pd
import pytest

from skgraphcp import EdgeWeightScaler, GraphSeries

LOG = pd.DataFrame(
    {
        "time": [0, 0, 0, 0, 2],
        "source": list("aabca"),
        "target": list("bccdb"),
        "weight": [7.0, -2.0, 7.0, 30.0, 5.0],
        "category": list("xxyyx"),
    }
)


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("rank", [1.0, -0.4, 1.0, 1.6, 1.0]),
        ("binary", [1, 1, 1, 1, 1]),
        ("log", [np.log(8), -np.log(3), np.log(8), np.log(31), np.log(6)]),
    ],
)
def test_each_snapshot_is_scaled_on_its_own(method, expected):
    graphs = GraphSeries.from_edges(LOG, weight="weight", freq=1)
    scaled = EdgeWeightScaler(method=method).fit_transform(graphs).to_frame()
    np.testing.assert_allclose(scaled["weight"], expected)
    assert scaled[["time", "source", "target"]].equals(graphs.to_frame().iloc[:, :3])


def test_categories_and_their_total_are_scaled_apart():
    plain = GraphSeries.from_edges(LOG, weight="weight")
    layered = GraphSeries.from_edges(LOG, weight="weight", category="category")
    scale = EdgeWeightScaler().fit_transform
    np.testing.assert_array_equal(scale(layered).to_numpy(), scale(plain).to_numpy())
    np.testing.assert_allclose(scale(layered).layer("y").to_frame()["weight"], [2 / 3, 4 / 3])
