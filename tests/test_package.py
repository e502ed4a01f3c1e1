"""What importing does, where kernels are cached, and which way imports point."""

import ast
import importlib
import os
import pkgutil
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import skgraphcp
from skgraphcp._cli import catalog
from skgraphcp._io.times import NANOSECONDS
from skgraphcp._report.tables import FORMATS

PACKAGE = Path(skgraphcp.__file__).parent
# A module may import from its own layer and from later ones.
LAYERS = [
    {"__main__", "_cli"},
    {"_report"},
    {"plotting"},
    {"_watch"},
    {"sktime", "model_selection", "datasets", "_io", "_detect", "_explain", "_store", "_stream"},
    {"detectors"},
    {"base"},
    {"transformers"},
    {"_inputs", "_parallel"},
    {"metrics", "theory", "_stats"},
    {"_spans"},
    {"_kernels"},
    {"_containers"},
    {"_checks", "_compat", "_labels", "_threads"},
]
DEGREE = """
import skgraphcp
print(skgraphcp.GraphInvariantSeries("max_degree").transform([[[0, 1], [1, 0]]]).iloc[0, 0])
"""


def python(code, cwd=None, **environment):
    env = {**os.environ, **environment}
    return subprocess.check_output([sys.executable, "-c", code], text=True, cwd=cwd, env=env)


def test_importing_loads_nothing_slow():
    loaded = python("import sys; from skgraphcp import *; print(*sys.modules)").split()
    slow = {
        "numba",
        "matplotlib",
        "networkx",
        "scipy.signal",
        "jinja2",
        "plotly",
        "sktime",
        "graspologic",
    }
    assert "skgraphcp" in loaded
    assert not slow & set(loaded)


def test_a_small_log_waits_for_no_compiler_and_no_plotting_library(tmp_path):
    code = """
import sys
from skgraphcp import datasets
from skgraphcp._cli import main
datasets.make_chatter(duration=3, q=0.9, random_state=0)[0].to_frame().to_csv("a.csv", index=False)
assert main("detect a.csv --report a.html".split()) == 0
print(*sys.modules)
"""
    assert not {"numba", "matplotlib"} & set(python(code, tmp_path).splitlines()[-1].split())


def test_the_help_and_a_mistyped_flag_load_no_numerical_library():
    code = """
import contextlib, sys
from skgraphcp._cli import main
for words in ("--version", "watch --help", "detect log.csv --frequency 7D"):
    with contextlib.suppress(SystemExit):
        main(words.split())
print("\\n", *sys.modules)
"""
    assert not {"numpy", "pandas", "sklearn"} & set(python(code).splitlines()[-1].split())


def test_the_flags_offer_what_the_library_takes():
    assert tuple(FORMATS) == catalog.FORMATS
    assert tuple(NANOSECONDS) == catalog.TIME_UNITS


def test_type_checkers_see_the_names_that_are_imported_on_first_use():
    tree = ast.parse((PACKAGE / "__init__.py").read_text(encoding="utf-8"))
    block = next(node for node in tree.body if isinstance(node, ast.If)).body
    seen = {one.name: node.module for node in block for one in node.names}
    for name in skgraphcp.__all__:
        assert getattr(skgraphcp, name) is getattr(importlib.import_module(seen[name]), name)
    assert set(seen) - {"sktime"} <= set(dir(skgraphcp))


@pytest.mark.slow
def test_any_module_can_be_the_first_to_be_imported():
    names = [one.name for one in pkgutil.iter_modules([str(PACKAGE)]) if one.name != "sktime"]
    code = f"""
import importlib, sys
for name in {names}:
    importlib.import_module("skgraphcp." + name)
    for loaded in [key for key in sys.modules if key.startswith("skgraphcp")]:
        del sys.modules[loaded]
print("done")
"""
    assert python(code).strip() == "done"


@pytest.mark.parametrize("user_cache_is_writable", [True, False])
@pytest.mark.slow
def test_kernels_run_where_the_package_folder_cannot_be_written(tmp_path, user_cache_is_writable):
    copy = shutil.copytree(PACKAGE, tmp_path / "skgraphcp", ignore=lambda *_: ["__pycache__"])
    # A file in the way stops even the superuser, as permissions would not.
    blocked = copy / "_kernels" / "__pycache__"
    blocked.touch()
    home = str(tmp_path / "home" if user_cache_is_writable else blocked)
    places = {"HOME": home, "XDG_CACHE_HOME": home, "NUMBA_CACHE_DIR": ""}
    assert python(DEGREE, tmp_path, **places).strip() == "1.0"
    if sys.platform != "win32":
        assert bool(list(tmp_path.glob("home/**/*.nbi"))) == user_cache_is_writable


def test_imports_point_one_way():
    depth = {name: level for level, layer in enumerate(LAYERS) for name in layer}
    upward = set()
    for path in PACKAGE.rglob("*.py"):
        own = Path(path.relative_to(PACKAGE).parts[0]).stem
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("skgraphcp."):
                other = node.module.split(".")[1]
                if own != "__init__" and depth[other] < depth[own]:
                    upward.add((path.name, other))
    assert upward == {("detection.py", "plotting")}  # For Detection.plot, on first use.


def test_the_public_surface():
    assert skgraphcp.__all__ == sorted(skgraphcp.__all__)
    estimators = {*skgraphcp.detectors.__all__, *skgraphcp.transformers.__all__}
    others = {"Detection", "GraphSeries", "Positions", "detect"}
    others |= {"read", "read_edges", "read_signals", "explain", "Explanation", "write_report"}
    others |= {"Stream", "load", "save"}
    assert set(skgraphcp.__all__) == estimators | others
    assert skgraphcp.metrics.event_f1([1], [1]) == 1
    with pytest.raises(AttributeError, match="no attribute 'metric'"):
        _ = skgraphcp.metric
