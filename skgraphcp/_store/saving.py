"""Save a series, a detection or a stream in one file, and load it again."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import skgraphcp
from skgraphcp._containers import Detection, GraphSeries
from skgraphcp._io.files import MANIFEST, FilePath, is_saved
from skgraphcp._labels import printable
from skgraphcp._store import containers, estimators, frames, scalars, times
from skgraphcp._store.archive import Archive, write
from skgraphcp._store.tree import Form, Packer, Unpacker, Unstorable, require
from skgraphcp._stream import Stream

FORMAT, VERSION = "skgraphcp", 1
# Where a loaded stream keeps the place of `skgraphcp watch` in its log, for `save` to keep.
BOOKMARK = "_bookmark"

_STREAM = Form("Stream", (Stream,), Stream._state, lambda **state: Stream._from_state(state))
FORMS = [_STREAM, *containers.FORMS, *estimators.FORMS, *frames.FORMS, *times.FORMS, *scalars.FORMS]
# The names of parts that say nothing about where a value is.
_WRAPPERS = ("items", "values", "params", "fitted")


def save(obj: GraphSeries | Detection | Stream, path: FilePath) -> None:
    """Store a series, a detection or a stream in one file, which later releases will open.

    The file holds data and no code; see :doc:`file-format`. It replaces ``path`` only once it is
    whole, so a failure or a crash leaves the old file as it was.

    Parameters
    ----------
    obj : GraphSeries, Detection or Stream
    path : str or path
        Any name will do. The manual's end in ``.skg``.

    Raises
    ------
    TypeError
        If ``obj`` holds what cannot be stored, such as your own function. The error names it.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import networkx as nx
    >>> from skgraphcp import GraphSeries, load, save
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "graphs.skg")
    ...     save(GraphSeries([nx.path_graph("abc"), None], times=[2023, 2024]), path)
    ...     load(path)
    GraphSeries(2 undirected graphs, 3 vertices, 2 edges, 1 unobserved, from 2023 to 2024)
    """
    if not isinstance(obj, GraphSeries | Detection | Stream):
        way_out = "For an estimator, save Stream(estimator), or use pickle."
        if isinstance(obj, str | os.PathLike):
            way_out = "Write save(obj, path)."
        raise TypeError(
            f"save takes a GraphSeries, Detection or Stream, got {type(obj).__name__}. {way_out}"
        )
    packer = Packer(FORMS)
    manifest = {"format": FORMAT, "version": VERSION, "written_by": skgraphcp.__version__}
    try:
        manifest["content"] = packer.pack(obj)
    except Unstorable as error:
        place = ".".join([type(obj).__name__, *(p for p in error.path if p not in _WRAPPERS)])
        raise TypeError(f"Cannot save {error.what}, in {place}. {error.way_out}") from None
    if BOOKMARK in vars(obj):
        manifest["watch"] = packer.pack(vars(obj)[BOOKMARK])
    write(_as_path(path), manifest, packer.arrays)


def load(path: FilePath) -> Any:
    """Open a file that :func:`save` or ``skgraphcp watch`` wrote. No code in it is run.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    GraphSeries, Detection or Stream

    Raises
    ------
    ValueError
        If the file is of another kind, is cut short or damaged, or needs a newer release.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skgraphcp import AutoDetector, detect, load, save
    >>> from skgraphcp.datasets import make_block_changes
    >>> graphs, _ = make_block_changes(changes=[20], strength=0.9, random_state=0)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "found.skg")
    ...     save(detect(AutoDetector(), graphs), path)
    ...     load(path).indices.tolist()
    [20]
    """
    with _as_path(path).open("rb") as file:
        return load_from(file, repr(os.fspath(path)))


def load_from(file: IO[bytes], name: str) -> Any:
    """`load` from an open file, which errors call by `name`."""
    start = file.read(64)
    foreign = ValueError(
        f"{name} is {'not a file that skgraphcp saved' if start else 'empty'}. For a log or a "
        "table, use read; for a pickle, pickle.load."
    )
    if not start.startswith(b"PK"):
        raise foreign
    with _naming_damage(name):
        archive = Archive(file)
        ours = MANIFEST in archive or is_saved(start)
        manifest = archive.manifest() if ours else {}
        version = manifest.get("version", 0)
        require(not ours or manifest.get("format") == FORMAT, "it names another format")
        require(not ours or (type(version) is int and version > 0), "it has no version")
    if not ours:
        raise foreign
    if version > VERSION:
        raise ValueError(
            f"{name} is in format version {version}, which is newer than this release reads "
            f"(version {VERSION}). Upgrade skgraphcp."
        )
    with _naming_damage(name):
        unpacker = Unpacker(FORMS, archive.array)
        obj = unpacker.unpack(manifest["content"])
        require(isinstance(obj, GraphSeries | Detection | Stream), "it holds nothing known")
        if "watch" in manifest:
            vars(obj)[BOOKMARK] = unpacker.unpack(manifest["watch"])
    return obj


@contextmanager
def _naming_damage(name: str) -> Iterator[None]:
    """Wrong parts can fail anywhere in zipfile, numpy or pandas, and all mean the same."""
    try:
        yield
    except ImportError as error:
        raise ValueError(f"{name} needs {error.name}. Install it with pip.") from error
    except Exception as error:
        cause = f"it lacks {error}" if type(error) is KeyError else str(error)
        cause = cause.removesuffix(" Get a new copy.").replace(
            "File is not a zip file", "its end is missing"
        )
        cause = printable(" ".join(cause.split())[:200].rstrip(".")) or type(error).__name__
        raise ValueError(
            f"{name} is cut short or damaged ({cause}). Restore it from a copy, or make it again."
        ) from error


def _as_path(path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file name, got {type(path).__name__}.")
    return Path(path).expanduser()
