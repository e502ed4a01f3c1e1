"""The default method keeps BLAS to one thread, and leaves the user's setting as it was."""

import threading

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import skgraphcp as sg
from skgraphcp._stats.auto.movement import Movement
from skgraphcp._threads import one_thread

SIGNALS = np.random.default_rng(0).normal(size=(80, 3)) + 5 * (np.arange(80) >= 70)[:, None]


def counts():
    return {one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas"}


@pytest.fixture(autouse=True)
def two_threads():
    with threadpool_limits(2, "blas"):
        if counts() != {2}:
            pytest.skip("This BLAS has no threads that can be set.")
        yield


@pytest.mark.parametrize(
    "work",
    [
        lambda: sg.detect(sg.AutoDetector(), SIGNALS),
        lambda: sg.detect(sg.AutoDetector(n_jobs=2), SIGNALS),
        lambda: sg.Stream(sg.AutoDetector()).update(SIGNALS),
    ],
    ids=["one job", "two jobs", "stream"],
)
def test_every_fit_has_one_thread(work, monkeypatch):
    seen, start = set(), Movement.start
    monkeypatch.setattr(Movement, "start", lambda *parts: seen.update(counts()) or start(*parts))
    work()
    assert seen == {1}
    assert counts() == {2}


def test_an_interruption_lifts_the_limit():
    with pytest.raises(KeyboardInterrupt), one_thread():
        raise KeyboardInterrupt
    assert counts() == {2}
    with one_thread():
        assert counts() == {1}


def test_calls_that_overlap_leave_no_limit_behind():
    entered, outlived = threading.Event(), threading.Event()

    @one_thread()
    def second():
        entered.set()
        outlived.wait()

    thread = threading.Thread(target=second)
    with one_thread():
        thread.start()
        entered.wait()
    outlived.set()
    thread.join()
    assert counts() == {2}
