"""Which cells mean one vertex, several, or none."""

import json

import numpy as np
import pandas as pd
import pytest

from skgraphcp import read, read_edges

both = pytest.mark.parametrize("reader", [read, read_edges])


@pytest.fixture
def log(write):
    def save(*pairs, names=("from", "to")):
        frame = pd.DataFrame(pairs, columns=names)
        return write(frame.rename_axis("time").to_csv())

    return save


def pairs(graphs):
    return sorted(map(tuple, graphs.to_frame()[["source", "target"]].to_numpy().tolist()))


@both
@pytest.mark.parametrize(
    ("cells", "vertices"),
    [
        (("1", "2.0", "2", "1.00"), [1, 2]),
        (("1.2e+01", "3", "12", "3.0"), [3, 12]),
        (("1", "a", "a", "1.0"), ["1", "a"]),
        (("1.0", "1.1", "1.10", "1"), ["1", "1.0", "1.1", "1.10"]),
        (("1.23E+11", "5", "5", "6"), ["1.23E+11", "5", "6"]),
    ],
)
def test_whole_floats_are_integers(log, reader, cells, vertices):
    assert reader(log(cells[:2], cells[2:]), source="from").vertices.tolist() == vertices


@both
@pytest.mark.parametrize(
    "cell",
    [
        "b@x.org; c@x.org",
        "b@x.org,c@x.org",
        "b@x.org c@x.org",
        '"Bo, Jr" <b@x.org>, Cy <c@x.org>',
        "['b@x.org', 'c@x.org']",
    ],
)
def test_several_addresses_are_split(log, reader, cell):
    path = log(("a@x.org", cell), ("d@x.org", "a@x.org"))
    with pytest.warns(UserWarning, match="several recipients.*split=False"):
        found = pairs(reader(path, directed=True))
    assert found == [("a@x.org", "b@x.org"), ("a@x.org", "c@x.org"), ("d@x.org", "a@x.org")]
    assert cell in reader(path, split=False).vertices


@both
def test_names_are_split_only_if_the_pieces_are_names(log, reader):
    with pytest.warns(UserWarning, match="several recipients"):
        graphs = reader(log(("Lee, Ann", "Wu, Bo; Ng, Cy"), ("Wu, Bo", "Ng, Cy")))
    assert graphs.vertices.tolist() == ["Lee, Ann", "Ng, Cy", "Wu, Bo"]
    path = log(("Ann", "Smith, Inc"), ("Bo", "Ann"))
    assert "Smith, Inc" in reader(path).vertices and "Inc" in reader(path, split=",").vertices


def test_each_recipient_in_a_json_list_gets_the_weight(write):
    rows = [{"t": 0, "from": 1, "to": [2, 3], "n": 4}, {"t": 1, "from": 2, "to": [3], "n": 5}]
    graphs = read(write(json.dumps(rows)))
    assert graphs.to_frame().to_numpy().tolist() == [[0, 1, 2, 4], [0, 1, 3, 4], [1, 2, 3, 5]]


@both
def test_an_address_is_one_vertex_and_other_twins_are_pointed_out(log, reader):
    path = log(("Ann@x.org", "bo@x.org"), ("Bo <Bo@X.org>", "ann@x.org"))
    with pytest.warns(UserWarning, match="2 addresses.*exact_names=True"):
        assert reader(path).vertices.tolist() == ["ann@x.org", "bo@x.org"]
    assert reader(path, exact_names=True).n_vertices == 4
    with pytest.warns(UserWarning, match="'Ann  Lee', 'ann lee'.*stay separate"):
        assert reader(log(("Ann  Lee", "Bo"), ("Bo", "ann lee"))).n_vertices == 3


@both
@pytest.mark.parametrize("marker", ["NULL", "NA", "nan", r"\N", "#REF!"])
def test_a_null_among_numbers_is_no_name(log, reader, marker):
    with pytest.warns(UserWarning, match="1 with no name, first on line 3, column 'to'"):
        assert reader(log((1, 2), (2, marker), (3, 1))).vertices.tolist() == [1, 2, 3]


def test_nulls_among_text(log):
    with pytest.warns(UserWarning, match="1 with no name"):
        graphs = read(log(("ZA", "NA"), ("NA", "null"), ("BW", "ZA")))
    assert graphs.vertices.tolist() == ["BW", "NA", "ZA"]


@both
@pytest.mark.parametrize("names", [("user_id", "item_id"), ("userId", "movieId")])
def test_users_and_items_stay_apart(log, reader, names):
    path = log((1, 1), (1, 2), (2, 1), (2, 2), names=names)
    with pytest.warns(UserWarning, match="two kinds of vertices.*bipartite=False"):
        graphs = reader(path)
    assert graphs.vertices[-2:].tolist() == ["user:1", "user:2"] and len(pairs(graphs)) == 4
    assert graphs.sides.tolist() == [1, 1, 0, 0]
    assert read_edges(path, bipartite=False).vertices.tolist() == [1, 2]


@both
@pytest.mark.parametrize("names", [("user_id", "friend_id"), ("from_page", "to_page")])
def test_two_roles_of_one_kind_are_not_bipartite(log, reader, names):
    assert reader(log((1, 2), (2, 3), (3, 1), names=names)).sides is None


def test_other_signs_of_two_kinds(log, write):
    disjoint = read(log(*[(f"p{i % 3}", f"q{i % 4}") for i in range(24)]))
    assert disjoint.sides.tolist() == [0] * 3 + [1] * 4
    konect = "% bip unweighted\n" + "".join(
        f"{i % 3} {i % 4} 1 {1614589200 + i}\n" for i in range(24)
    )
    with pytest.warns(UserWarning) as caught:
        assert read(write(konect)).n_vertices == 7
    assert "two kinds" in str(caught[-1].message)


@pytest.mark.parametrize(
    ("names", "prefix", "apart"),
    [
        (("subject", "clinic"), "", True),
        (("subject", "clinic"), "p", True),
        (("from", "to"), "p", False),
    ],
)
def test_those_who_each_come_once_to_a_few_places(log, names, prefix, apart):
    path = log(*[(f"{prefix}{i}", f"ward{i % 3}") for i in range(90)], names=names)
    graphs = read(path, kind="edges")
    assert (graphs.sides is not None) == apart


@pytest.mark.parametrize(
    ("names", "source", "target"),
    [
        (("author", "to"), "p{}", "hub{}"),
        (("customer", "desk"), "p{}@x.org", "hub{}@y.org"),
        (("pmid", "earlier"), "100{}", "{}"),
        (("caller", "callee"), "100{}", "sip{}"),
        ((0, 1), "p{}", "hub{}"),
    ],
)
def test_a_few_hubs_of_the_same_kind(names, source, target):
    hubs = np.random.default_rng(0).integers(3, size=90)
    rows = [(source.format(i), target.format(hub), i // 9) for i, hub in enumerate(hubs)]
    table = pd.DataFrame(rows, columns=[*names, 2 if names[0] == 0 else "time"])
    assert read(table, source=0, target=1, time=2).sides is None
