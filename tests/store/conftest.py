import pytest

from skgraphcp import load, save


@pytest.fixture(scope="session")
def reloaded(tmp_path_factory):
    """Save an object and load it again."""
    path = tmp_path_factory.mktemp("store") / "object.skg"

    def through_a_file(obj):
        save(obj, path)
        return load(path)

    return through_a_file
