"""Changes that many subjects share."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

import skgraphcp as sg
from skgraphcp.datasets import make_block_changes, plant_events
from skgraphcp.model_selection import AcrossSubjects
from tests.helpers import assert_rate, random_graphs


def noise(seed, shape=(10, 60, 3)):
    return np.random.default_rng(seed).normal(size=shape)


def found_near(study, at, within=2):
    return bool((np.abs(sg.detect(AcrossSubjects(), list(study)).indices - at) <= within).any())


def with_private_changes(seed):
    study = noise(seed, (12, 40, 2))
    starts = np.random.default_rng(seed).integers(1, 40, (12, 1, 1))
    return study + 4 * (np.arange(40)[:, None] >= starts)


NULLS = {
    "independent": lambda seed: noise(seed, (20, 50, 2)),
    "two subjects": lambda seed: noise(seed, (2, 50, 2)),
    "walks on a trend": lambda seed: (noise(seed, (12, 40, 2)) + 0.5).cumsum(axis=1),
    "private changes": with_private_changes,
    "graphs": lambda seed: [random_graphs(8 * seed + k, 24, 10, 0.3) for k in range(8)],
}


@pytest.mark.slow
@pytest.mark.parametrize("null", NULLS)
def test_alpha_holds(null):
    detectors = (AcrossSubjects(alpha=0.1, n_resamples=39, random_state=k) for k in range(150))
    alarms = [len(sg.detect(one, list(NULLS[null](k)))) > 0 for k, one in enumerate(detectors)]
    assert_rate(alarms, 0.03, 0.1)


@pytest.mark.slow
def test_a_change_too_weak_for_any_one_subject_is_found():
    together, alone = [], []
    for seed in range(15):
        study = noise(seed, (20, 80, 3))
        study[:, 45:] += 0.5
        together.append(found_near(study, 45, 5))
        alone.append(len(sg.detect(sg.AutoDetector(), study[0])) > 0)
    assert_rate(together, low=0.9)
    assert_rate(alone, high=0.1)


def test_each_change_names_its_subjects():
    study = noise(0, (12, 90, 3))
    study[:7, 30:, 0] += 4
    study[5:, 60:, 1] -= 4
    study[0, 75:] += 9
    days = pd.date_range("2020", periods=90)
    frames = {
        name: pd.DataFrame(one, days) for name, one in zip("abcdefghijkl", study, strict=True)
    }
    found = sg.detect(AcrossSubjects(), frames)
    assert found.times.equals(days[[30, 60]])
    assert ["".join(sorted(names)) for names in found.subjects] == ["abcdefg", "fghijkl"]
    assert found.to_frame()["subjects"].tolist() == found.subjects
    assert (found.strengths >= 1).all() and np.nanmax(np.delete(found.statistic, [30, 60])) <= 1
    assert repr(pickle.loads(pickle.dumps(found))) == repr(found)


def test_subjects_may_move_in_ways_of_their_own_and_have_other_columns():
    study = [noise(seed, (60, 2 + seed % 3)) for seed in range(10)]
    for seed, one in enumerate(study):
        one[25:, seed % 2] += 3 * (-1) ** (seed // 2)
    assert found_near(study, 25, 0)


@pytest.mark.parametrize(("kind", "strength"), [("spread", 1.5), ("correlation", 0.9)])
def test_changes_of_spread_and_correlation_are_seen(kind, strength):
    settings = {"strength": strength, "group_size": 3, "random_state": 0}
    study = [plant_events(one, kind, **settings)[0] for one in noise(1)]
    found = sg.detect(AcrossSubjects(), study)
    assert found.views == [kind] and abs(found.indices[0] - 30) <= 3


def test_graphs_need_not_share_their_vertices():
    study = [
        make_block_changes(30, n_vertices=20 + seed, strength=0.9, p=0.3, random_state=seed)[0]
        for seed in range(6)
    ]
    gap = study[0].to_numpy()
    gap[3:6] = np.nan
    assert found_near([gap, *study[1:]], 15, 0)


def test_a_common_cycle_is_ignored_if_stated():
    study = list(noise(0) + 3 * (np.arange(60) % 12 < 5)[:, None] * (np.arange(3) > 0))
    assert len(sg.detect(AcrossSubjects(), study))
    assert not len(sg.detect(AcrossSubjects(period=12), study))


def test_units_column_order_gaps_and_jobs_change_nothing():
    study = noise(0)
    study[:, 35:] += 1.5
    study[:, :4] = study[2, 10:14, 1] = np.nan
    expected = sg.detect(AcrossSubjects(), study)
    frames = [pd.DataFrame(one * 10.0**k - k) for k, one in enumerate(study)]
    frames[3] = frames[3][[2, 0, 1]]
    found = sg.detect(clone(AcrossSubjects(n_jobs=2)), frames)
    assert found.indices.tolist() == expected.indices.tolist() == [35]
    assert_allclose(found.statistic, expected.statistic, atol=1e-3)
    assert np.isnan(found.statistic[:4]).all()


def test_subjects_that_never_move_share_nothing():
    for study in (np.ones((4, 20, 2)), [np.tile(1 - np.eye(3), (20, 1, 1))] * 3):
        assert not len(sg.detect(AcrossSubjects(), study))


@pytest.mark.slow
def test_the_task_in_the_fmri_study_is_found(shared):
    scans = np.loadtxt(shared / "data/anxiety_fmri.txt").reshape(23, 215, 5)
    found = sg.detect(AcrossSubjects(), list(scans))
    assert all(np.abs(found.indices - scan).min() <= 10 for scan in (60, 130))


GRAPHS = random_graphs(0, 20, 5, 0.5)


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (noise(0)[0], "For a single series"),
        ([noise(0)[0]], "at least two series"),
        (GRAPHS, "For a single series"),
        (sg.GraphSeries(GRAPHS), "For a single series"),
        ({"a": noise(0)[0], "b": noise(0)[1, :50]}, "Subject 'b' has 50 times, and 'a' has 60"),
        ([GRAPHS, noise(0)[0, :20]], "graphs and some are tables"),
        ([GRAPHS, np.triu(GRAPHS)], "Only some subjects are directed"),
        ([noise(0)[0], np.full((60, 3), np.inf)], "Subject 1: X contains infinity"),
        ([noise(0)[0], np.full((60, 3), np.nan)], "never observed: 1"),
        (list(noise(0)[:, :5]), "at least 8 observed times"),
    ],
)
def test_errors_name_their_cause(X, message):
    with pytest.raises(ValueError, match=message):
        sg.detect(AcrossSubjects(), X)


@pytest.mark.parametrize(
    "plain", [sg.AutoDetector, sg.NEDMDetector, sg.SpectralCUSUM, sg.SlidingCorrelationGraphs]
)
@pytest.mark.parametrize(
    "study",
    [
        noise(0),
        list(noise(0)),
        dict(enumerate(map(pd.DataFrame, noise(0)))),
        [GRAPHS, GRAPHS],
        [sg.GraphSeries(GRAPHS)] * 2,
        [sg.GraphSeries(GRAPHS).to_networkx()] * 2,
    ],
    ids=["array", "arrays", "frames", "matrices", "series", "networkx"],
)
def test_a_plain_estimator_points_here(plain, study):
    with pytest.raises(ValueError, match="AcrossSubjects finds the changes that they share"):
        plain().fit(study)


def test_the_result_is_saved_whole_and_is_not_explained_as_one_series(tmp_path):
    subjects = np.random.default_rng(0).normal(size=(8, 40, 2))
    subjects[:6, 20:] += 4
    found = sg.detect(AcrossSubjects(), list(subjects))
    sg.save(found, tmp_path / "a.skg")
    assert sg.load(tmp_path / "a.skg").subjects == found.subjects and len(found.subjects[0]) == 6
    with pytest.raises(ValueError, match="on a subject"):
        sg.explain(found, list(subjects))
