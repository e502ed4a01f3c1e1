import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

from skgraphcp import SlidingCorrelationGraphs

SEEDS = st.integers(0, 2**32 - 1)


def partial(rows):
    """The correlation of two signals' residuals after regression on all the others."""
    n = rows.shape[1]
    result = np.zeros((n, n))
    for i, j in zip(*np.triu_indices(n, 1), strict=True):
        rest = np.column_stack([np.ones(len(rows)), np.delete(rows, [i, j], axis=1)])
        residuals = rows[:, [i, j]] - rest @ np.linalg.lstsq(rest, rows[:, [i, j]], rcond=None)[0]
        result[i, j] = result[j, i] = np.corrcoef(residuals.T)[0, 1]
    return result


ORACLES = {
    "pearson": lambda rows: np.corrcoef(rows.T),
    "spearman": lambda rows: stats.spearmanr(rows).statistic,
    "partial": partial,
}


def signals(seed=0, length=20, n=4):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(length, n)) + 0.5 * rng.normal(size=(length, 1))


def graphs(X, window=12, **options):
    return SlidingCorrelationGraphs(window=window, **options).fit_transform(X)


def matrices(X, **options):
    result = graphs(X, **options)
    return result.to_numpy()[result.observed]


@pytest.mark.parametrize("method", ORACLES)
@given(seed=SEEDS, threshold=st.sampled_from([-1, 0.0123, 0.4321]), absolute=st.booleans())
def test_edges_match_numpy_and_scipy(method, seed, threshold, absolute):
    X = signals(seed, length=14).round(1 if method == "spearman" else 12)
    expected = np.array([ORACLES[method](X[i : i + 12]) for i in range(3)])
    expected = np.abs(expected) if absolute else expected
    joined = (expected >= threshold) & ~np.eye(4, dtype=bool)
    options = {"method": method, "threshold": threshold, "absolute": absolute}
    assert_array_equal(matrices(X, **options), joined)
    assert_allclose(matrices(X, weighted=True, **options), expected * joined, atol=1e-8)


def test_many_signals_are_right_across_batches():
    X = signals(length=40, n=130)
    expected = np.array([np.corrcoef(X[i : i + 12].T) >= 0.3 for i in range(29)])
    assert_array_equal(matrices(X), expected & ~np.eye(130, dtype=bool))


@given(window=st.integers(3, 20), step=st.integers(1, 25), align=st.sampled_from(["center", "end"]))
def test_each_window_sits_at_its_documented_time(window, step, align):
    X = signals()
    result = graphs(X, window, step=step, align=align, threshold=-1, weighted=True)
    starts = np.arange(0, 21 - window, step)
    times = starts + (window // 2 if align == "center" else window - 1)
    assert len(result) == 20
    assert_array_equal(np.flatnonzero(result.observed), times)
    expected = [np.corrcoef(X[i : i + window].T)[0, 1] for i in starts]
    assert_allclose(result.to_numpy()[times, 0, 1], expected, atol=1e-12)
    assert result.overlap == len(range(step, window, step))


@given(seed=SEEDS, count=st.integers(0, 15))
def test_density_keeps_the_strongest_pairs(seed, count):
    X, upper = signals(seed, 12, 6), np.triu_indices(6, 1)
    strongest = np.argsort(-np.corrcoef(X.T)[upper])[:count]
    assert set(np.flatnonzero(matrices(X, density=count / 15)[0][upper])) == set(strongest)


@pytest.mark.parametrize("method", ORACLES)
@given(order=st.permutations(range(4)), power=st.integers(-300, 300), shift=st.integers(-999, 999))
def test_order_units_and_origin_do_not_matter(method, order, power, shift):
    X, options = signals(), {"method": method, "threshold": -1, "weighted": True}
    moved = (X[:, order] + shift) * [10.0**power, 1, 10.0**-power, 3]
    expected = matrices(X, **options)[:, order][:, :, order]
    assert_allclose(matrices(moved, **options), expected, atol=1e-8)


@pytest.mark.parametrize(
    "convert",
    [
        *(lambda X, kind=kind: X.astype(kind) for kind in (bool, np.uint8, np.float32, object)),
        sparse.csr_array,
        np.ndarray.tolist,
        lambda X: pd.DataFrame(X).astype("Int64"),
    ],
)
def test_other_types_give_the_float64_answer(convert):
    X = (signals() > 0) * 1.0
    assert_array_equal(matrices(convert(X), weighted=True), matrices(X, weighted=True))


@pytest.mark.parametrize("method", ORACLES)
@pytest.mark.parametrize("options", [{"threshold": -1}, {"density": 1.0}])
def test_a_signal_has_no_edges_while_it_is_constant(method, options):
    X = signals()
    X[:14, 0] = 0.1
    degrees = matrices(X, method=method, **options).sum(axis=2)
    assert degrees.tolist() == [[0, 2, 2, 2]] * 3 + [[3, 3, 3, 3]] * 6
    assert not matrices(np.full((20, 3), 0.1), method=method, **options).any()


def test_a_correlation_equal_to_the_threshold_is_an_edge():
    x = signals()[:, 0]
    assert matrices(np.column_stack([x, 3 * x + 0.1]), threshold=1)[:, 0, 1].all()


def test_a_frame_names_times_and_vertices():
    frame = pd.DataFrame(signals(), pd.date_range("2020-01-01", periods=20), list("wxyz"))
    result = graphs(frame)
    assert result.times.equals(frame.index) and result.vertices.equals(frame.columns)
    assert not result.directed


@pytest.mark.parametrize("weighted", [False, True])
def test_signed_graphs_keep_strong_negative_correlations(weighted):
    X = signals(length=12, n=8) * np.tile([1, -1], 4)
    expected = np.corrcoef(X.T) - np.eye(8)
    expected[np.abs(expected) < 0.3] = 0
    assert expected.min() < 0 < expected.max()
    found = matrices(X, signed=True, weighted=weighted)[0]
    assert_allclose(found, expected if weighted else np.sign(expected), atol=1e-12)


@pytest.mark.filterwarnings("ignore:The signals")
@pytest.mark.parametrize("method", ["pearson", "spearman"])
@given(seed=SEEDS, fewest=st.integers(2, 7), digits=st.sampled_from([0, 12]))
def test_gaps_match_pandas(method, seed, fewest, digits):
    X = pd.DataFrame(signals(seed, 15, 5).round(digits))
    X.iloc[:, 2:] = X.iloc[:, 2:].mask(np.random.default_rng(seed).random((15, 3)) < 0.4)
    expected = [X[i : i + 12].corr(method, fewest).fillna(0) * (1 - np.eye(5)) for i in range(4)]
    found = matrices(X, method=method, min_periods=fewest, threshold=-1, weighted=True)
    assert_allclose(found, expected, atol=1e-8)


def test_partial_correlations_use_the_rows_with_no_gap():
    X = signals(length=12)
    X[3, 0] = X[8, 2] = np.nan
    found = matrices(X, method="partial", threshold=-1, weighted=True)
    assert_allclose(found[0], partial(np.delete(X, [3, 8], axis=0)), atol=1e-8)


def test_a_wild_value_in_a_row_that_a_pair_lacks_does_not_touch_it():
    X = signals(length=12)
    X[4, :2] = 1e15, np.nan
    expected = np.corrcoef(np.delete(X, 4, axis=0).T)[0, 1]
    assert matrices(X, threshold=-1, weighted=True)[0, 0, 1] == pytest.approx(expected)


def test_an_outage_is_unobserved_and_a_long_absence_warns():
    X = pd.DataFrame(signals(length=60), columns=list("wxyz"))
    outage = graphs(X.drop(range(20, 40)).reindex(X.index), align="end")
    assert np.flatnonzero(~outage.observed[11:]).tolist() == list(range(9, 29))
    with pytest.warns(UserWarning, match="signals 'y' have too many gaps"):
        late = graphs(X.assign(y=X["y"][30:]), align="end", threshold=-1)
    assert [late[t].nnz for t in (32, 33)] == [6, 12]


def spoilt(value):
    frame = pd.DataFrame(signals(), columns=list("wxyz"))
    frame.loc[7, "y"] = value
    return frame


@pytest.mark.parametrize(
    ("X", "options", "message"),
    [
        (spoilt(0) * [1, np.nan, np.nan, np.nan], {}, "no window of 12 holds 4 rows that two"),
        (spoilt(0) * [1, 1, 1, np.nan], {"method": "partial"}, "6 rows with no gap"),
        (signals(), {"min_periods": 13}, "more than the 12 rows"),
        (spoilt(-np.inf), {}, "infinity, first in row 7 of column 'y'"),
        (spoilt(0).assign(day="Monday"), {}, "'day'.*set_index"),
        (spoilt(0).set_axis(list("wwyz"), axis=1), {}, "distinct"),
        (spoilt(0).set_axis(pd.date_range("2020", periods=20)[::-1]), {}, "sort_index"),
        (signals(), {"window": 30}, "window=30 needs at least 30 rows, but X has 20"),
        (signals()[:, 0], {}, "at least 2 signals"),
        (np.zeros((20, 3, 4)), {}, r"shape \(20, 3, 4\)"),
        (np.zeros((20, 3, 3)), {}, "holds graphs"),
        (signals(), {"window": 5, "method": "partial"}, "window above 5"),
        (signals(), {"window": 2.5}, "window must be an integer"),
        (signals(), {"threshold": 2}, "threshold must be"),
        (signals(), {"align": "start"}, "'center', 'end'"),
    ],
)
def test_errors_name_their_cause(X, options, message):
    with pytest.raises(ValueError, match=message):
        graphs(X, **options)
