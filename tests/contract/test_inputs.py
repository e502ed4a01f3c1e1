"""The answer depends on the data, not on its form; and bad data gets a clear error."""

import pickle
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.utils import get_tags

import skgraphcp as sg
from tests.contract.registry import (
    CHANGE,
    DEFAULTS,
    LABELS,
    LENGTH,
    NAMES,
    N,
    adjacency,
    apply,
    assert_same,
    cases,
    numbers,
    run,
)

FORMS = {
    "table": [
        lambda X: X.astype(np.uint8),
        lambda X: X.astype(np.float32),
        np.ndarray.tolist,
        sparse.csr_array,
        pd.DataFrame,
    ],
    "graphs": [
        lambda A: A.astype(bool),
        lambda A: A.astype(np.uint8),
        lambda A: A.astype(np.float32),
        lambda A: [sparse.csr_array(a) for a in A],
        lambda A: [nx.from_numpy_array(a) for a in A],
        lambda A: pd.DataFrame({"graph": list(A)}),
    ],
}
STILL_GRAPHS = {
    "empty": np.zeros((N, N)),
    "complete": 1 - np.eye(N),
    "disconnected": np.kron(np.eye(2), 1 - np.eye(N // 2)),
    "identical": adjacency()[0],
    "weighted": adjacency()[0] * 0.1,
    "one vertex": np.zeros((1, 1)),
}
STILL_ROWS = {"zeros": np.zeros(3), "constant": np.array([0.1, -7, 1e9])}


def allows_gaps(case):
    return case.takes != "table" or get_tags(case.cls()).input_tags.allow_nan


@cases(lambda case: case.takes in FORMS)
def test_every_form_gives_the_float64_answer(case):
    expected = run(case.make(), case.raw())
    for convert in FORMS[case.takes]:
        assert_same(run(case.make(), convert(case.raw())), expected, 1e-9)


@cases(lambda case: case.takes == "table", among=DEFAULTS)
def test_a_boolean_table_gives_the_float64_answer(case):
    X = case.raw() > 15
    assert_same(run(case.make(), X), run(case.make(), X.astype(float)))


@cases()
def test_input_is_never_modified(case):
    raw = case.raw() * (1 + np.arange(LENGTH) % 3).reshape(-1, *[1] * (case.raw().ndim - 1))
    X, y = case.label(raw), LABELS.copy()
    before = np.array(X), raw.copy()
    run(case.make(), X, y)
    if not case.positions:
        run(case.make(), raw, y)
    assert pickle.dumps((np.array(X), raw, y)) == pickle.dumps((*before, LABELS))


def by_vertex(result, order):
    """The result's numbers with the vertices put in `order`, and free of any rotation."""
    if isinstance(result, sg.GraphSeries):
        return {"values": np.asarray(result)[:, order][:, :, order]}
    if isinstance(result, sg.Positions):
        return {"moves": np.linalg.norm(np.diff(result.values, axis=0), axis=2)[:, order]}
    return {k: v[:, order] if k == "vertex_scores" else v for k, v in numbers(result).items()}


@cases()
def test_relabelling_the_vertices_relabels_the_answer(case):
    raw = case.raw()
    order = np.random.default_rng(0).permutation(raw.shape[1])
    moved = raw[:, order] if case.takes == "table" else raw[:, order][:, :, order]
    expected, got = run(case.make(), case.data()), run(case.make(), case.label(moved, NAMES[order]))
    if case.cls is sg.EmbeddingBootstrapDetector:
        # The same random numbers fall on other pairs, so only the clear findings must agree.
        assert CHANGE in got.indices and got.top_vertices(CHANGE, 1)[0] in NAMES[:12]
    else:
        assert_same(by_vertex(got, np.argsort(order)), by_vertex(expected, slice(None)), 1e-5)


@cases(allows_gaps)
def test_unobserved_times_are_skipped(case):
    gaps = [5, 5, CHANGE, CHANGE]
    raw = np.insert(case.raw(), gaps, np.nan, axis=0)
    observed = np.insert(np.ones(LENGTH, bool), gaps, False)
    got = numbers(run(case.make(), case.label(raw), np.insert(LABELS, gaps, 0)))
    assert all(np.isnan(values[~observed]).all() for values in got.values())
    expected = run(case.make(), case.data())
    if case.cls is sg.AutoDetector:
        # Drift goes on during a gap, so the evidence differs. The answer here must not.
        assert np.flatnonzero(got["pvalues"][observed] > 0).tolist() == expected.indices.tolist()
        return
    got, expected = {k: v[observed] for k, v in got.items()}, numbers(expected)
    if case.positions:
        # A move across a gap may be larger than the rest, so the p-values are more cautious.
        cautious, plain = (np.nan_to_num(one.pop("pvalues")) for one in (got, expected))
        assert (cautious >= plain - 1e-12).all() and ((cautious > 0) == (plain > 0)).all()
    assert_same(got, expected, 1e-9)


@cases()
def test_a_series_that_never_changes_gives_no_nan_warning_or_alarm(case):
    for name, still in (STILL_ROWS if case.takes == "table" else STILL_GRAPHS).items():
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            result = run(case.make(), case.label(np.repeat([still], LENGTH, axis=0)))
        if case.is_detector:
            assert not len(result), name
            assert np.isfinite(result.statistic[LENGTH // 2]), name
            assert not np.isinf(result.statistic).any(), name
            assert result.vertex_flags is None or not result.vertex_flags.any(), name
        else:
            first = int(case.cls is sg.GraphDistanceSeries)
            values = np.asarray(result)[getattr(result, "observed", slice(first, None))]
            assert np.isfinite(values).all(), name
            assert_allclose(np.diff(values, axis=0), 0, atol=1e-6, err_msg=name)


@cases()
def test_a_changed_vertex_set_is_refused(case):
    fitted, raw = case.make().fit(case.data(), LABELS), case.raw()
    fewer = raw[:, :3] if case.takes == "table" else raw[:, :9, :9]
    for X in (case.label(fewer), case.label(raw, NAMES.str.upper())):
        with pytest.raises(ValueError, match=r"(?i)(changed|expecting 4 features).*fit it again"):
            apply(fitted, X)


@cases()
def test_one_time_is_transformed_or_is_too_short(case):
    X = case.data()[:1]
    if case.is_detector or case.takes == "table":
        with pytest.raises(ValueError, match=r"needs at least \d+ .*but X has \d.* Use a"):
            run(case.make(), X, [0])
    else:
        assert len(run(case.make(), X, [0])) == 1


@cases(among=DEFAULTS)
def test_infinity_is_refused(case):
    raw = case.raw()
    raw[7, 1] = np.inf
    with pytest.raises(ValueError, match=r"7.*infinity|infinity.*7"):
        run(case.make(), raw)


@cases(lambda case: case.takes == "graphs")
def test_directed_graphs_are_used_or_refused_by_name(case):
    try:
        result = run(case.make(), np.triu(case.raw()))
    except ValueError as error:
        assert "to_undirected()" in str(error)
    else:
        assert all(len(values) == LENGTH for values in numbers(result).values())
