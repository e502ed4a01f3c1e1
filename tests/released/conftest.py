import pytest

from tests.released.release import THOROUGH, run_release


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    """The folder of what the release made."""
    folder = tmp_path_factory.mktemp("released")
    run_release(folder, thorough=THOROUGH)
    return folder
