"""What scikit-learn's users expect of any estimator, and ours of any detector."""

import inspect
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import NotFittedError
from sklearn.utils import get_tags

import skgraphcp as sg
from skgraphcp._inputs import _OVERLAP_KEY
from skgraphcp.base._monitor import Monitor
from skgraphcp.metrics import event_f1
from tests.contract.registry import (
    CHANGE,
    DAYS,
    DEFAULTS,
    LABELS,
    LENGTH,
    NAMES,
    apply,
    assert_same,
    cases,
    numbers,
    run,
)


def test_the_registry_holds_every_exported_estimator():
    exported = [getattr(sg, name) for name in sg.__all__]
    estimators = {c for c in exported if inspect.isclass(c) and issubclass(c, BaseEstimator)}
    # A stream takes a series in pieces, and has tests of its own.
    assert estimators - {sg.Stream} == {case.cls for case in DEFAULTS}


@cases()
def test_clone_set_params_and_pickle(case):
    X, fitted = case.data(), case.make()
    params = fitted.get_params()
    expected = run(fitted, X)
    assert fitted.get_params() == params
    assert vars(clone(fitted)) == params
    assert_same(run(clone(case.cls().set_params(**params)), X), expected)
    assert_same(apply(pickle.loads(pickle.dumps(fitted)), X), expected)
    assert_same(pickle.loads(pickle.dumps(expected)), expected)


@cases()
def test_a_second_fit_forgets_the_first(case):
    other = case.label(case.raw(1)[:, :3] if case.takes == "table" else case.raw(1)[:, :9, :9])
    used = case.make().fit(other, LABELS)
    assert_same(run(used, case.data()), run(case.make(), case.data()))


@cases(among=DEFAULTS)
def test_every_parameter_is_documented_and_checked_in_fit(case):
    for name in case.cls().get_params(deep=False):
        assert name in case.cls.__doc__
        if name not in ("n_jobs", "verbose", "random_state"):
            estimator = case.make(**{name: "nonsense"})
            with pytest.raises((TypeError, ValueError), match=f"{name.rstrip('s')}.*'nonsense'"):
                estimator.fit(case.data(), LABELS)


@cases(lambda case: get_tags(case.cls()).requires_fit, among=DEFAULTS)
def test_use_before_fit(case):
    with pytest.raises(NotFittedError):
        apply(case.make(), case.data())


@cases(lambda case: case.has("n_jobs"))
def test_n_jobs_does_not_change_the_answer(case):
    assert_same(run(case.make(n_jobs=2), case.data()), run(case.make(n_jobs=1), case.data()))


@cases(lambda case: case.has("random_state"), among=DEFAULTS)
@pytest.mark.parametrize("source", [int, np.random.RandomState, np.random.default_rng])
def test_equal_random_states_give_equal_answers(case, source):
    first, second = (run(case.make(random_state=source(7)), case.data()) for _ in range(2))
    assert_same(first, second)
    assert not case.is_detector or first.threshold == second.threshold


@cases(lambda case: case.is_detector and case.has("random_state"), among=DEFAULTS)
def test_a_fitted_detector_repeats_itself_without_a_seed(case):
    fitted = case.make(random_state=None).fit(case.data())
    first, second = fitted.detect(case.data()), fitted.detect(case.data())
    assert_same(first, second)
    assert first.threshold == second.threshold


@cases(lambda case: not case.is_detector)
def test_a_transformer_keeps_the_time_axis_and_its_labels(case):
    X = case.data()
    result = case.make().fit_transform(X)
    assert_same(result, run(case.make(), X))
    if isinstance(result, sg.GraphSeries | sg.Positions):
        assert result.times.equals(DAYS) and result.vertices.equals(NAMES[: X.shape[1]])
    else:
        assert result.index.equals(DAYS)
        assert list(result) == list(case.make().fit(X).get_feature_names_out())


@cases(lambda case: not case.is_detector and case.takes == "graphs", among=DEFAULTS)
def test_a_transformer_passes_on_the_overlap(case):
    signals = np.random.default_rng(0).normal(size=(20, 5))
    graphs = sg.SlidingCorrelationGraphs(window=8).fit_transform(signals)
    result = case.make().fit_transform(graphs)
    assert (result.attrs[_OVERLAP_KEY] if hasattr(result, "attrs") else result.overlap) == 7


@cases(lambda case: case.is_detector)
def test_a_detectors_methods_agree(case):
    X, detector = case.data(), case.make()
    labels, found = detector.fit_predict(X, LABELS), detector.detect(X)
    assert CHANGE in found.indices
    assert labels.dtype == np.int64
    assert_array_equal(labels, np.isin(np.arange(LENGTH), found.indices))
    assert_array_equal(detector.predict(X), labels)
    assert detector.score(X, LABELS) == event_f1(LABELS, labels)
    assert found.timeline.equals(DAYS) and found.method == case.cls.__name__
    assert found.pvalues.shape == found.indices.shape
    assert ((found.pvalues > 0) & (found.pvalues <= 1)).all()
    assert str(DAYS[CHANGE].date()) in repr(found)

    scores, tested = detector.decision_function(X), ~np.isnan(found.statistic)
    assert np.isfinite(scores).all() and tested[found.indices].all()
    assert_array_equal(scores[tested], found.statistic[tested])
    assert (scores[~tested] < scores[tested].min()).all()
    if case.takes != "table":
        assert found.vertex_scores.shape == (LENGTH, len(NAMES))
        assert found.top_vertices(CHANGE, 1)[0] in NAMES[:12]


@cases(lambda case: issubclass(case.cls, Monitor))
def test_later_data_leaves_a_monitors_earlier_scores_alone(case):
    X = case.data()
    monitor = case.make().fit(X, LABELS)
    whole = monitor.detect(X)
    for stop in (CHANGE - 3, CHANGE + 1):
        early = monitor.detect(X[:stop])
        assert_same(early, {name: one[:stop] for name, one in numbers(whole).items()}, 1e-9)
        if np.ndim(whole.threshold):
            np.testing.assert_allclose(early.threshold, whole.threshold[:stop], rtol=1e-9)


def looks_back_only(case):
    if case.cls is sg.SlidingCorrelationGraphs:
        return case.make().align == "end"
    return not case.is_detector and not (case.cls is sg.OmnibusEmbedder and not case.make().span)


@cases(looks_back_only)
def test_later_data_leaves_a_monitoring_pipelines_earlier_scores_alone(case):
    pipe, X = case.pipeline()
    whole = pipe.fit(X).decision_function(X)
    np.testing.assert_allclose(pipe.decision_function(X[:CHANGE]), whole[:CHANGE], rtol=1e-6)
