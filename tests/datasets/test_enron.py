import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

from skgraphcp.datasets import _enron, fetch_enron

CONTENT = b"1000 0 1\n2000 1 2\n"


@pytest.fixture
def site(monkeypatch, tmp_path):
    """A local server that stands in for the default address."""
    site = SimpleNamespace(content=CONTENT, status=200, requests=0, ready=threading.Event())
    site.ready.set()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            site.requests += 1
            if not site.ready.is_set():
                site.ready.wait(5)
                return
            self.send_response(site.status)
            self.end_headers()
            self.wfile.write(site.content)

        def log_message(self, *args):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        site.url = f"http://127.0.0.1:{server.server_port}/enron.csv"
        monkeypatch.setattr(_enron, "_URL", site.url)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("SKGRAPHCP_DATA", str(tmp_path / "cache"))
        yield site
        site.ready.set()
        server.shutdown()


@pytest.fixture
def made_up(site, monkeypatch):
    monkeypatch.setattr(_enron, "_SHA256", hashlib.sha256(CONTENT).hexdigest())
    return site


def test_downloads_once(made_up, tmp_path):
    path = fetch_enron(url=made_up.url)
    assert list((tmp_path / "cache").iterdir()) == [path] and path.read_bytes() == CONTENT
    assert fetch_enron(url=made_up.url) == fetch_enron(download_if_missing=False) == path
    assert made_up.requests == 1


def test_cache_folder(made_up, tmp_path, monkeypatch):
    assert fetch_enron(data_home=str(tmp_path / "a/b"), url=made_up.url).parent == tmp_path / "a/b"
    monkeypatch.delenv("SKGRAPHCP_DATA")
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    assert fetch_enron(url=made_up.url).parent == tmp_path / "skgraphcp_data"


def test_missing_and_damaged_copies(made_up):
    with pytest.raises(FileNotFoundError, match="download_if_missing=True"):
        fetch_enron(download_if_missing=False)
    fetch_enron(url=made_up.url).write_bytes(b"damaged")
    with pytest.raises(OSError, match="SHA-256"):
        fetch_enron(download_if_missing=False)
    assert fetch_enron(url=made_up.url).read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("status", "content", "message"), [(404, b"", "404"), (200, CONTENT[:5], "SHA-256")]
)
def test_failed_download_leaves_nothing(made_up, tmp_path, status, content, message):
    made_up.status, made_up.content = status, content
    with pytest.raises(OSError, match=f"{message}.*mirror"):
        fetch_enron(url=made_up.url)
    assert not list(tmp_path.iterdir())


def test_timeout(made_up, monkeypatch):
    monkeypatch.setattr(_enron, "_TIMEOUT_SECONDS", 0.05)
    made_up.ready.clear()
    with pytest.raises(OSError, match="timed out"):
        fetch_enron(url=made_up.url)


def test_unusable_folder(made_up, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(OSError, match="another data_home"):
        fetch_enron(data_home=tmp_path / "file", url=made_up.url)


def test_real_file_has_the_checksum(site, shared):
    site.content = (shared / "data" / "enron.csv").read_bytes()
    assert len(fetch_enron(url=site.url).read_bytes().splitlines()) == 125_409
