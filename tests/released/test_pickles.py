"""The release's pickles open whole, and answer as before."""

import functools
import importlib
import pickle
import sys

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

import skgraphcp as sg
from skgraphcp import _compat
from tests.released.release import THOROUGH, read_surface
from tests.released.specimens import SPECIMENS, answers

# Specimens for which the release's answer was wrong, each with what was corrected. They must still
# open whole and answer.
CORRECTED = {
    **dict.fromkeys(
        ["scan", "fusion", "fusion-learned", "chart", "chart-positions", "chart-positions-frozen"],
        "A monitor's null had no heavy tails, so its p-values and limits were too small for them.",
    ),
    **dict.fromkeys(
        ["scan-phi", "chart-frozen", "detection-alarms"],
        "The same null gives the p-values beside threshold=. Statistics and alarms are as before.",
    ),
    **dict.fromkeys(
        ["nedm", "nedm-cycle", "detection-changes"],
        "NEDM understated the memory of rows that do not overlap, so its threshold was too low.",
    ),
    **dict.fromkeys(
        ["cusum", "cusum-window"],
        "The CUSUM's threshold left out the memory of the volume and of the vertices' activity.",
    ),
    "bootstrap": "It flagged movement that is usual for the series.",
}

each_specimen = pytest.mark.parametrize("name", SPECIMENS)


def load(folder, name):
    try:
        return pickle.loads((folder / f"{name}.pickle").read_bytes())
    except (ImportError, AttributeError) as error:
        pytest.fail(f"A released pickle does not open: {error}. See skgraphcp/_compat.py.")


@functools.cache
def fresh_answers(name):
    return answers(*SPECIMENS[name]())


def assert_holds(got, expected, path):
    """Everything expected is there and the same, up to round-off. There may be more."""
    if isinstance(expected, dict):
        for key, item in expected.items():
            assert key in got, f"{path} has no {key}"
            assert_holds(got[key], item, f"{path}.{key}")
    elif isinstance(expected, list):
        assert len(got) == len(expected), path
        for position, pair in enumerate(zip(got, expected, strict=True)):
            assert_holds(*pair, f"{path}[{position}]")
    elif np.asarray(expected).dtype.kind == "f":
        assert np.shape(got) == np.shape(expected), path
        assert_allclose(got, expected, rtol=1e-6, atol=1e-9, err_msg=path)
    else:
        assert np.shape(got) == np.shape(expected), path
        same = (got == expected) | (pd.isna(got) & pd.isna(expected))
        assert np.all(same), f"{path} is {got!r}, not {expected!r}"


def assert_whole(old, new, path):
    """The old object, and each one inside it, has all the attributes of one made today."""
    if isinstance(new, dict):
        parts = [(old[key], new[key], key) for key in new.keys() & old.keys()]
    elif isinstance(new, list | tuple):
        parts = zip(old, new, range(len(new)), strict=False)
    elif type(new).__module__.startswith(("skgraphcp", "sklearn")) and hasattr(new, "__dict__"):
        assert type(old) is type(new), path
        missing = [name for name in vars(new) if not hasattr(old, name)]
        assert not missing, f"A released {path} lacks {missing}. See skgraphcp/_compat.py."
        parts = [(getattr(old, name), value, name) for name, value in vars(new).items()]
    else:
        return
    for before, now, key in parts:
        assert_whole(before, now, f"{path}.{key}")


@each_specimen
def test_a_released_pickle_is_as_good_as_a_new_object(released, name):
    old = load(released, name)
    assert_whole(old[0], SPECIMENS[name]().subject, name)
    for copy in (old, joblib.load(released / f"{name}.joblib"), pickle.loads(pickle.dumps(old))):
        told = answers(*copy)
        if name not in CORRECTED:
            assert_holds(told, fresh_answers(name), name)
    subject, X, y = old
    if hasattr(subject, "fit") and X is not None:
        for again in (clone(subject), subject):
            assert_holds(answers(again.fit(X, y), X), fresh_answers(name), f"refitted {name}")


@pytest.mark.skipif(not THOROUGH, reason="SKGRAPHCP_TEST_RELEASE is not set")
def test_released_pickles_answer_as_they_did_in_the_release(released):
    for name in [name for name in SPECIMENS if name not in CORRECTED]:
        expected = pickle.loads((released / f"{name}.answers").read_bytes())
        assert_holds(answers(*load(released, name)), expected, name)


def test_every_released_class_has_a_specimen():
    facts = read_surface()["names"]
    classes = {fact.rpartition(".")[2] for fact, kind in facts.items() if kind == "class"}
    assert classes - {type(make().subject).__name__ for make in SPECIMENS.values()} <= {
        "SktimeDetector"
    }


@pytest.mark.parametrize("old", ["skgraphcp._stats.gone", "skgraphcp._gone.deeper.still"])
def test_a_moved_module_is_found(monkeypatch, tmp_path, old):
    data = pickle.dumps(sg.NEDMDetector(alpha=0.1), protocol=0)
    path = tmp_path / "old.pickle"
    path.write_bytes(data.replace(sg.NEDMDetector.__module__.encode(), old.encode()))
    with pytest.raises(ModuleNotFoundError):
        pickle.loads(path.read_bytes())
    monkeypatch.setitem(_compat.MOVED_MODULES, old, sg.NEDMDetector.__module__)
    try:
        for loaded in (joblib.load(path), pickle.loads(path.read_bytes())):
            assert type(loaded) is sg.NEDMDetector
            assert loaded.alpha == 0.1
            assert b"gone" not in pickle.dumps(loaded)
    finally:
        for name in [name for name in sys.modules if f"{old}.".startswith(f"{name}.")]:
            if "gone" in name:
                del sys.modules[name]


def test_each_row_of_moved_modules_leads_somewhere():
    for old, new in _compat.MOVED_MODULES.items():
        stand_in = importlib.import_module(old)
        assert stand_in.__spec__.origin is None, f"{old} exists, so its row is never read"
        importlib.import_module(new)


@pytest.mark.parametrize("cls", [sg.ScanStatisticDetector, sg.MASEEmbedder])
def test_added_parameters_and_attributes_are_filled_in(monkeypatch, cls):
    old = cls(n_jobs=2)
    del old.verbose
    added = {"later_": lambda loaded: (loaded.n_jobs, loaded.verbose), "n_jobs": lambda _: 9}
    monkeypatch.setitem(_compat.ADDED_ATTRIBUTES, cls.__base__.__name__, added)
    loaded = pickle.loads(pickle.dumps(old))
    assert loaded.get_params() == cls(n_jobs=2).get_params()
    assert loaded.later_ == (2, False)


def test_a_users_subclass_gets_our_defaults_but_not_its_own():
    class Mine(sg.ScanStatisticDetector):
        def __init__(self, mine=1):
            super().__init__()

    loaded = Mine.__new__(Mine)
    loaded.__setstate__({"k": 2})
    assert vars(loaded) == vars(sg.ScanStatisticDetector(k=2))
