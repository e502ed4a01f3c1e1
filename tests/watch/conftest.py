from pathlib import Path

import pytest

import skgraphcp as sg
from tests.cli.conftest import run  # noqa: F401


class Watch:
    """A log in an empty folder, and runs of the command on it."""

    def __init__(self, command):
        self.run, self.log, self.state = command, Path("log.csv"), Path("state.skg")

    def __call__(self, *flags, status=0):
        result = self.run("watch", self.log, "--state", self.state, *flags)
        assert result.status == status, result.err
        return result

    def add(self, text):
        with self.log.open("ab") as file:
            file.write(text.encode() if isinstance(text, str) else text)

    def gather(self, *pieces, flags=(), status=0):
        """Run after each piece, in a warm-up that never ends and so keeps all that was read."""
        said = ""
        for piece in pieces or [""]:
            if piece:
                self.add(piece)
            said += self("--method", "distance", "--warm-up", 10**6, *flags, status=status).err
        return said

    @property
    def stream(self):
        return sg.load(self.state)

    def edges(self):
        """The weight of each time and pair in the bins that are complete."""
        return {
            (time, frozenset([source, target])): weight
            for time, source, target, weight, *_ in self.stream.recent_.to_frame().to_numpy(object)
        }


@pytest.fixture
def watch(run):  # noqa: F811
    return Watch(run)
