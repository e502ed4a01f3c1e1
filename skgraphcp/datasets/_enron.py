"""Download and cache the Enron e-mail log."""

import hashlib
import os
import tempfile
import urllib.request
from http.client import HTTPException
from pathlib import Path

from skgraphcp._checks import check_flag

_URL = (
    "https://raw.githubusercontent.com/gdchen94/TSG-Anomaly-Detection/"
    "fe92260a44b6c98bbc1b10d5dacee8cba63e97f9/Data/enron.csv"
)
_SHA256 = "12d10306fca4a88a007694a0971aaed29b13b074098742021e3e7710b115de09"
_TIMEOUT_SECONDS = 30.0
_MAX_BYTES = 2**25  # Far above the file's size, so that a wrong address cannot fill the memory.


def _is_intact(content: bytes) -> bool:
    return hashlib.sha256(content).hexdigest() == _SHA256


def _download(url: str, path: Path) -> bytes:
    way_out = f"Try again, pass the url= of a mirror, or put a copy at {path}."
    try:
        with urllib.request.urlopen(url, timeout=_TIMEOUT_SECONDS) as response:
            content = response.read(_MAX_BYTES)
    except (OSError, HTTPException, ValueError) as error:
        raise OSError(f"Could not download {url}: {error}. {way_out}") from error
    if not _is_intact(content):
        raise OSError(f"The download from {url} does not have the SHA-256 {_SHA256}. {way_out}")
    return content


def _store(content: bytes, path: Path) -> None:
    """Write the file whole or not at all."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            partial = Path(folder, path.name)
            partial.write_bytes(content)
            partial.replace(path)
    except OSError as error:
        raise OSError(f"Could not write {path}: {error}. Choose another data_home.") from error


def fetch_enron(
    *,
    data_home: str | os.PathLike[str] | None = None,
    url: str | None = None,
    download_if_missing: bool = True,
) -> Path:
    """Return the path of the Enron e-mail log, downloading it the first time.

    The file lists 125,409 e-mails among 184 people (Priebe, Conroy, Marchette and Park, 2005). It
    has no header, and three columns separated by spaces: epoch seconds, sender and recipient. Some
    rows are misdated 1979. Its SHA-256 is checked on every call, and a damaged copy is replaced.

    Parameters
    ----------
    data_home : path, optional
        The cache folder. By default the environment variable ``SKGRAPHCP_DATA``, or else
        ``~/skgraphcp_data``.
    url : str, optional
        A mirror of the file. By default, the GitHub repository gdchen94/TSG-Anomaly-Detection.
    download_if_missing : bool
        If False, never use the network.

    Returns
    -------
    path : Path
        For ``read_edges``.

    Raises
    ------
    OSError
        If there is no intact copy and none can be downloaded and stored.

    Examples
    --------
    >>> from skgraphcp import read_edges  # doctest: +SKIP
    >>> graphs = read_edges(
    ...     fetch_enron(), time=0, source=1, target=2, time_unit="s", freq="7D", start="1998-11-13"
    ... )  # doctest: +SKIP
    """
    check_flag("download_if_missing", download_if_missing)
    if data_home is None:
        data_home = os.environ.get("SKGRAPHCP_DATA") or "~/skgraphcp_data"
    path = Path(data_home).expanduser() / "enron.csv"
    cached = path.is_file()
    if cached and _is_intact(path.read_bytes()):
        return path
    if not download_if_missing:
        way_out = "Pass download_if_missing=True, or put a good copy there."
        if cached:
            raise OSError(f"{path} does not have the SHA-256 {_SHA256}. {way_out}")
        raise FileNotFoundError(f"{path} does not exist. {way_out}")
    _store(_download(_URL if url is None else url, path), path)
    return path
