import importlib.util
import os
from pathlib import Path

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

matplotlib.use("Agg")
# The matrices here are small, and tests run side by side, so more threads only get in the way.
os.environ.setdefault("OMP_NUM_THREADS", "1")
settings.register_profile(
    "quick",
    max_examples=25,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


class WithoutSktime:
    """Keep the doctest collector from importing the adapter. A conftest's hooks stop at tests/."""

    def pytest_ignore_collect(self, collection_path):
        return collection_path.parts[-2:] == ("skgraphcp", "sktime.py") or None


def pytest_configure(config):
    if importlib.util.find_spec("sktime") is None:
        config.pluginmanager.register(WithoutSktime())


@pytest.fixture(scope="session")
def shared():
    """The folder that holds data/ and reference/."""
    folder = os.environ.get("SKGRAPHCP_TEST_DATA")
    if not folder:
        pytest.skip("SKGRAPHCP_TEST_DATA does not name the folder of public data sets")
    return Path(folder)
