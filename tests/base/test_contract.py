"""check_detector passes our detectors, and names what is wrong with broken ones."""

from dataclasses import replace

import numpy as np
import pytest

import skgraphcp as sg
from skgraphcp.base import BaseMonitor, check_detector
from tests.contract.registry import DEFAULTS, cases


class Size(BaseMonitor):
    def measure(self, graphs):
        return [graph.nnz for graph in graphs]


@cases(lambda case: case.is_detector, among=DEFAULTS)
def test_our_detectors_pass(case):
    # Their own tests count false alarms, on far more series.
    check_detector(case.make(), n_series=0)


def test_a_local_class_passes_and_is_left_unfitted():
    class Local(Size):
        pass

    detector = Local()
    check_detector(detector)
    assert not hasattr(detector, "vertices_")


class RenamesItsParameter(Size):
    def __init__(self, *, length=10):
        self.window = length


class ChangesItsParameter(Size):
    def fit(self, X, y=None):
        self.window += 1
        return super().fit(X, y)


class WrongLength(Size):
    def measure(self, graphs):
        return np.diff(super().measure(graphs))


class BornFitted(Size):
    def __init__(self):
        self.scale_ = 1


class Unseeded(Size):
    def measure(self, graphs):
        return super().measure(graphs) + np.random.default_rng().random(len(graphs))


class KeepsALambda(Size):
    def fit(self, X, y=None):
        self.count_ = lambda graph: graph.nnz
        return super().fit(X, y)


class FillsGaps(Size):
    def detect(self, X):
        return super().detect(sg.GraphSeries(np.nan_to_num(X.to_numpy()), times=X.times))


class FirstVertex(Size):
    def measure(self, graphs):
        return [graph[[0]].sum() for graph in graphs]


class DividesBySize(Size):
    def measure(self, graphs):
        return [1 / graph.nnz for graph in graphs]


class UsesTheFuture(Size):
    def measure(self, graphs):
        sizes = np.array(super().measure(graphs))
        return abs(sizes - sizes.mean())


class Eager(Size):
    def detect(self, X):
        found = super().detect(X)
        hits = np.flatnonzero(found.statistic > 1.5)
        return replace(found, indices=hits, pvalues=np.full(len(hits), 0.01))


@pytest.mark.parametrize(
    ("cls", "message"),
    [
        (RenamesItsParameter, "can_be_cloned.*store it unchanged"),
        (ChangesItsParameter, "fit changed a parameter"),
        (WrongLength, "measure must return numbers of shape"),
        (BornFitted, "must_be_fitted.*only in fit"),
        (Unseeded, "repeats_itself.*random_state"),
        (KeepsALambda, "can_be_pickled.*no lambda"),
        (FillsGaps, "skips_unobserved_times"),
        (FirstVertex, "no vertex by its position"),
        (DividesBySize, "ZeroDivisionError.*Guard each division"),
        (UsesTheFuture, "looks_back_only.*later ones"),
        (Eager, r"holds_alpha: It fired in \d+ of 1080 snapshots"),
    ],
)
def test_a_failure_says_what_to_mend(cls, message):
    with pytest.raises(AssertionError, match=f"(?s){cls.__name__} fails.*{message}"):
        check_detector(cls(), n_series=20 * (cls is Eager))


def test_what_is_no_detector():
    with pytest.raises(TypeError, match=r"Pass Size\(\)"):
        check_detector(Size)
    with pytest.raises(AssertionError, match="no detect method"):
        check_detector(sg.EdgeWeightScaler())
