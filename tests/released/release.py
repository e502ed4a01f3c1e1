"""Run the released source, in a process of its own but with today's libraries.

a5b0c55.zip is the output of ``git archive --format=zip -9 a5b0c55 skgraphcp``. It is kept here
because a shallow clone or a plain copy has no history. Stored pickles would not do instead: they
also hold numpy's, pandas's and scikit-learn's objects, which other versions need not open.

``python -m tests.released.release`` writes surface.json again. It needs sktime.
"""

import json
import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
COMMIT = "a5b0c555df44efde2e38c05a9a6987292bd9dded"
RECORD = HERE / "surface.json"
# The release must compile its own kernels before it can answer, so this is left to CI.
THOROUGH = bool(os.environ.get("SKGRAPHCP_TEST_RELEASE"))

_SCRIPT = """
import json, pathlib, skgraphcp
from tests.released import specimens, surface

folder = pathlib.Path.cwd()
assert pathlib.Path(skgraphcp.__file__).parent.parent.samefile(folder), skgraphcp.__file__
specimens.save(folder, with_answers={thorough})
if {thorough}:
    (folder / "surface.json").write_text(json.dumps(surface.record(), indent=1) + "\\n")
"""


def run_release(folder, *, thorough):
    """Leave the release's pickles in `folder` and, if `thorough`, its answers and its surface."""
    with zipfile.ZipFile(HERE / f"{COMMIT[:7]}.zip") as archive:
        assert archive.comment.decode() == COMMIT
        archive.extractall(folder)
    env = os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), str(HERE.parents[1])])}
    command = [sys.executable, "-c", _SCRIPT.format(thorough=thorough)]
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    assert done.returncode == 0, f"The release itself failed to run:\n{done.stderr}"


def read_surface(path=RECORD):
    return json.loads(path.read_text(encoding="utf-8"))


if __name__ == "__main__":
    import sktime  # noqa: F401

    with tempfile.TemporaryDirectory() as name:
        run_release(Path(name), thorough=True)
        RECORD.write_bytes(Path(name, RECORD.name).read_bytes())
