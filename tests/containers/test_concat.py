from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skgraphcp import GraphSeries
from tests.helpers import random_graphs
from tests.sameness import assert_same

concat = GraphSeries.concat
ROWS = st.lists(
    st.tuples(
        st.integers(0, 7),
        *[st.sampled_from("abcdef")] * 2,
        st.integers(1, 3),
        st.sampled_from("xyz"),
    ),
    min_size=2,
    max_size=40,
)


def path(names, times=None, **options):
    return GraphSeries([nx.path_graph(names)] * len(times or [0]), times=times, **options)


@pytest.mark.filterwarnings("ignore:There are")
@given(ROWS, st.booleans(), st.sampled_from(["empty", "missing"]))
def test_two_halves_of_a_log_join_to_the_whole(rows, directed, empty):
    rows += [(0, "a", "b", 1, "x"), (7, "e", "f", 1, "z")]
    log = pd.DataFrame(rows, columns=["time", "source", "target", "w", "kind"])

    def read(start, end):
        options = {"weight": "w", "category": "kind", "directed": directed, "empty": empty}
        return GraphSeries.from_edges(log, freq=1, start=start, end=end, **options)

    assert_same(concat([read(0, 3), read(3, 8)]), read(0, 8))


@given(st.lists(st.integers(0, 12), max_size=4))
def test_slices_join_to_the_series(cuts):
    dense = random_graphs(0, 12, 5, 0.5, weighted=True)
    dense[3] = np.nan
    times = pd.date_range("2024-03-25", periods=12, tz="Europe/Paris", name="day")
    graphs = GraphSeries(dense, times=times, vertices=list("edcba"), overlap=2)
    bounds = [0, *sorted(cuts), 12]
    joined = concat(graphs[a:b] for a, b in pairwise(bounds))
    np.testing.assert_array_equal(joined.to_numpy(), dense)
    assert joined.times.equals(times) and joined.times.name == "day"
    assert list(joined.vertices) == list("edcba") and joined.overlap == 2


def test_series_without_times_are_numbered_through():
    dense = random_graphs(0, 5, 4, 0.5)
    joined = concat([dense[:2], GraphSeries(dense[2:])])
    assert list(joined.times) == [0, 1, 2, 3, 4]
    np.testing.assert_array_equal(joined.to_numpy(), dense)


def test_times_and_vertices_can_be_given():
    joined = concat([path("ab", [5]), path("bc", [5])], times=["x", "y"], vertices="zcba")
    assert joined.to_frame().to_numpy().tolist() == [["x", "b", "a", 1], ["y", "c", "b", 1]]
    assert concat([path([1, 2]), path("12")], vertices=[1, 2, "1", "2"]).n_vertices == 4


def test_other_zones_are_converted_to_the_first():
    noon = pd.Timestamp("2024-01-01 12:00", tz="Europe/Paris")
    joined = concat([path("ab", [noon]), path("ab", [pd.Timestamp("2024-01-01 12:00Z")])])
    assert joined.times.hour.tolist() == [12, 13] and str(joined.times.tz) == "Europe/Paris"


def sided(time, source, target):
    log = pd.DataFrame({"time": [time], "source": source, "target": target})
    return GraphSeries.from_edges(log, bipartite=True)


def test_sides_are_kept():
    joined = concat([sided(1, "u", "b"), sided(2, "c", "a")])
    assert dict(zip(joined.vertices, joined.sides, strict=True)) == {"a": 1, "b": 1, "c": 0, "u": 0}


DAY = pd.Timestamp("2024-01-01")


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ([], "nothing to join"),
        ([path("ab", [1, 2]), path("ab", [2, 3])], "Series 1 begins at 2, but series 0 runs to 2"),
        ([path("ab", [4]), path("ab", [3])], "Put the earliest first"),
        ([path("ab", ["x"]), path("ab", ["x"])], "Two series have the time 'x'"),
        ([path("ab", ["2024-02"]), path("ab", ["2024-01"])], "out of order"),
        ([path("ab", [1]), path("ab", [DAY])], "are numbers, and those of series 1 are dates"),
        ([path("ab", [DAY]), path("ab", [DAY.tz_localize("UTC")])], "with a time zone"),
        ([path("ab"), path("ab", directed=True)], "Series 1 is directed and series 0 is not"),
        ([GraphSeries.from_layers([path("ab")]), path("ab")], "Series 0 has edge categories"),
        ([path([1, 2]), path("12")], "the number 1 as a vertex, and another the text '1'"),
        ([sided(1, "a", "b"), path("ab", [2])], "Series 0 is bipartite"),
        ([sided(1, "a", "b"), sided(2, "b", "c")], "'b' is a source in one"),
    ],
)
def test_series_that_do_not_belong_together_are_refused(parts, message):
    with pytest.raises(ValueError, match=message):
        concat(parts)


def test_one_series_is_not_a_list():
    with pytest.raises(TypeError, match="list of series"):
        concat(path("ab"))
