"""Compare two objects in full: types, dtypes, zones and all that they hold."""

import numpy as np
import pandas as pd

from skgraphcp import GraphSeries


def assert_same(left, right):
    assert type(left) is type(right), f"{left!r} and {right!r}"
    if isinstance(left, GraphSeries):
        for name in ("_edges", "_layers", "times", "vertices", "observed", "partial", "sides"):
            assert_same(getattr(left, name), getattr(right, name))
        assert left._overlap == right._overlap
    elif isinstance(left, pd.Index):
        pd.testing.assert_index_equal(left, right, exact=True)
        assert_same([*left.names, *left], [*right.names, *right])
    elif isinstance(left, pd.Series):
        pd.testing.assert_series_equal(left, right, check_exact=True)
    elif isinstance(left, pd.DataFrame):
        pd.testing.assert_frame_equal(left, right, check_exact=True)
    elif isinstance(left, np.ndarray):
        assert (left.dtype, left.shape) == (right.dtype, right.shape)
        if left.dtype == object:
            assert_same(left.tolist(), right.tolist())
        else:
            np.testing.assert_array_equal(left, right)
    elif isinstance(left, dict):
        assert_same(list(left.items()), list(right.items()))
    elif isinstance(left, list | tuple):
        for pair in zip(left, right, strict=True):
            assert_same(*pair)
    elif type(left).__module__.startswith(("skgraphcp.", "sklearn.")):
        assert_same(*(dict(sorted(vars(one).items())) for one in (left, right)))
    elif isinstance(left, set | frozenset):
        assert left == right
    else:
        assert repr(left) == repr(right)
