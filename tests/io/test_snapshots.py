"""Folders, globs and archives of snapshots."""

import shutil

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

from skgraphcp import read

UPPER = np.triu(np.random.default_rng(0).integers(4, size=(12, 6, 6)), 1)
CUBE, NAMES = (UPPER + UPPER.swapaxes(1, 2)).astype(float), list("abcdef")


def as_networkx(matrix):
    return nx.from_pandas_adjacency(pd.DataFrame(matrix, NAMES, NAMES))


def edge_list(matrix):
    return nx.to_pandas_edgelist(as_networkx(matrix))


def as_igraph_does(matrix, path):
    graph = nx.convert_node_labels_to_integers(as_networkx(matrix), 0, "increasing degree", "name")
    nx.write_graphml(graph, path)


WRITERS = {
    "list.csv": lambda matrix, path: edge_list(matrix).to_csv(path, index=False),
    "bare.txt": lambda matrix, path: nx.write_weighted_edgelist(as_networkx(matrix), path),
    "packed.csv.gz": lambda matrix, path: edge_list(matrix).to_csv(path, index=False),
    "matrix.txt": lambda matrix, path: np.savetxt(path, matrix),
    "whole.csv": lambda matrix, path: np.savetxt(path, matrix, "%d", ","),
    "labelled.csv": lambda matrix, path: pd.DataFrame(matrix, NAMES, NAMES).to_csv(path),
    "matrix.npy": lambda matrix, path: np.save(path, matrix),
    "sparse.npz": lambda matrix, path: sparse.save_npz(path, sparse.csr_array(matrix)),
    "graph.graphml": lambda matrix, path: nx.write_graphml(as_networkx(matrix), path),
    "named.graphml": as_igraph_does,
    "graph.gexf": lambda matrix, path: nx.write_gexf(as_networkx(matrix), path),
}


@pytest.mark.filterwarnings("ignore:These columns are guessed")
@pytest.mark.parametrize("kind", WRITERS)
def test_each_kind_of_snapshot_in_natural_order(tmp_path, kind):
    (tmp_path / "README.md").write_text("Twelve days.")
    for day, matrix in enumerate(CUBE, 1):
        WRITERS[kind](matrix, tmp_path / f"v2_day{day}_{kind}")
    graphs = read(tmp_path)
    assert graphs.times.tolist() == list(range(1, 13))
    assert_array_equal(graphs, CUBE)


@pytest.mark.parametrize("header", ["source,target\n", ""])
def test_dated_names_an_empty_snapshot_and_other_ways_to_name_the_files(tmp_path, header):
    folder, months = tmp_path / "months", pd.date_range("2020-11-01", periods=4, freq="MS")
    folder.mkdir()
    for month, rows in zip(months, ["a,b\n", "", "a,b\nb,c\n", "c,d\n"], strict=True):
        (folder / f"net_{month:%Y-%m}.csv").write_text(header + rows)
    archive = shutil.make_archive(tmp_path / "months", "zip", folder)
    for source in (folder, f"{folder}/net_*.csv", list(folder.iterdir()), archive):
        graphs = read(source)
        assert graphs.times.tolist() == months.tolist() and graphs.observed.all()
        assert [graph.nnz // 2 for graph in graphs] == [1, 0, 2, 1]
    assert read(folder, start="2021-01-01").times.tolist() == months[2:].tolist()
    assert read(folder, empty="missing").observed.tolist() == [True, False, True, True]


def test_a_log_in_parts_keeps_its_own_times_and_names_the_file_of_a_faulty_row(tmp_path):
    (tmp_path / "part1.csv").write_text("date,from,to\n2021-03-01,a,b\n2021-03-02,b,c\n")
    (tmp_path / "part2.csv").write_text("to,from,date\nc,a,2021-03-03\n,a,2021-03-03\n")
    with pytest.warns(UserWarning, match="line 3 of 'part2.csv'"):
        frame = read(tmp_path, directed=True).to_frame()
    assert (frame["source"] + frame["target"]).tolist() == ["ab", "bc", "ac"]
    (tmp_path / "part3.csv").write_text("id,age,room\n1,2,3\n")
    with pytest.raises(ValueError, match=r"'part3.csv' has other columns"):
        read(tmp_path)


def test_arrays(tmp_path):
    np.save(tmp_path / "cube.npy", CUBE)
    np.savez(tmp_path / "named.npz", adjacency=CUBE, vertices=NAMES, times=np.arange(12) + 2000)
    np.savez_compressed(tmp_path / "each.npz", *CUBE)
    np.save(tmp_path / "signals.npy", CUBE[:, 0] / 7)
    for source in (CUBE.T, *(tmp_path / name for name in ("cube.npy", "named.npz", "each.npz"))):
        assert_array_equal(read(source), CUBE)
    named = read(tmp_path / "named.npz", start=2010)
    assert named.vertices.tolist() == NAMES and named.times.tolist() == [2010, 2011]
    assert_array_equal(read(tmp_path / "signals.npy"), CUBE[:, 0] / 7)


def test_refusals(tmp_path):
    with pytest.raises(ValueError, match="no data files"):
        read(tmp_path)
    nx.write_graphml(as_networkx(CUBE[0]), tmp_path / "1.graphml")
    with pytest.raises(ValueError, match="holds one graph"):
        read(tmp_path)
    (tmp_path / "2.graphml").write_text("<graphml><graph>")
    with pytest.raises(ValueError, match=r"In '2.graphml'.*damaged"):
        read(tmp_path)
    with pytest.raises(ValueError, match="weight= is for tables"):
        read(CUBE, weight="w")
