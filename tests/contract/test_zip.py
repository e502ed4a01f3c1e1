"""An install that cannot cache compiled code."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import skgraphcp


@pytest.mark.slow
def test_kernels_run_from_a_zip_with_no_home_folder(tmp_path):
    package, archive, home = (
        Path(skgraphcp.__file__).parent,
        tmp_path / "all.zip",
        tmp_path / "home",
    )
    with zipfile.ZipFile(archive, "w") as bundle:
        for file in package.rglob("*.py"):
            bundle.write(file, file.relative_to(package.parent))
    home.touch()  # A file in the way stops even the superuser.
    places = {"HOME": home, "XDG_CACHE_HOME": home, "NUMBA_CACHE_DIR": "", "PYTHONPATH": archive}
    code = (
        "import skgraphcp as sg; assert 'all.zip' in sg.__file__;"
        "print(sg.GraphInvariantSeries('max_degree').transform([[[0, 1], [1, 0]]]).iloc[0, 0])"
    )
    env = os.environ | {name: str(place) for name, place in places.items()}
    assert (
        subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=env).strip()
        == b"1.0"
    )
