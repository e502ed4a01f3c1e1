"""The search tests few suggestions, but must not stop while another would pass."""

from types import SimpleNamespace

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import skgraphcp as sg
from skgraphcp._stats.auto.search import _best_event
from skgraphcp._stats.auto.shapes import Shape

BAR, LENGTH = 3.5, 100
# A guess, and how far the full test falls short of it.
SUGGESTIONS = st.lists(st.tuples(st.floats(-5, 20), st.floats(0, 20)), min_size=1, max_size=6)


def witness(suggestions):
    guesses = [(guess, Shape(i, LENGTH, 1)) for i, (guess, _) in enumerate(suggestions)]
    return SimpleNamespace(
        view=SimpleNamespace(longest=None),
        shapes=SimpleNamespace(length=LENGTH),
        suggestions=lambda among: guesses,
        evidence=lambda shape, needed: suggestions[shape.start][0] - suggestions[shape.start][1],
    )


@settings(max_examples=300)
@given(st.lists(SUGGESTIONS, min_size=1, max_size=8))
def test_an_event_passes_whenever_testing_every_suggestion_finds_one(views):
    best = _best_event([witness(one) for one in views], BAR, {})
    most = max(guess - short for one in views for guess, short in one)
    assert (best is not None and best.evidence > BAR) == (most > BAR)


def test_high_guesses_that_fail_hide_no_event():
    views = [[(20, 20), (19, 20)], [(18, 20), (17, 20)], [(16, 20), (6, 1), (9, 1), (0, 0)]]
    best = _best_event([witness(one) for one in views], BAR, {})
    assert best == (Shape(2, LENGTH, 1), 2, 8)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_enrons_collapse_is_found_with_no_settings(shared):
    graphs = sg.read(shared / "data" / "enron.csv")
    ties = pd.Series([graph.nnz for graph in graphs], graphs.times)
    found = sg.detect(sg.AutoDetector(), graphs)
    assert ties.diff().idxmin() in found.times
