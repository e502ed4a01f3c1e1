import base64
import html
import json
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

from skgraphcp._cli import main

NAMES = ["<script>alert(1)</script>", "$x^$", "公高", "a&b\x07", "w" * 90, *"fgh"]

# Frames of a set width, since a headless window cannot be made as narrow as a phone.
HARNESS = """<!DOCTYPE html>
<iframe src="report.html" width="1200"></iframe><iframe src="report.html" width="360"></iframe>
<pre id="result"></pre>
<script>
onload = () => result.textContent = JSON.stringify([frames[0], frames[1]].map(({document: d}) => ({
  overflow: d.documentElement.scrollWidth - d.documentElement.clientWidth,
  images: [...d.images].map(image => image.naturalWidth),
  names: [...d.querySelectorAll(".name")].map(name => name.textContent),
  scripts: d.scripts.length,
})));
</script>"""


@pytest.fixture(scope="module")
def report(write_log, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    log, page = write_log(folder / "R&D.csv", NAMES), folder / "report.html"
    assert main(["detect", str(log), "--top", "8", "--report", str(page)]) == 0
    return page


def pictures(page):
    """The text in each of the page's images."""
    images = re.findall(r"data:image/svg\+xml;base64,([^\"]+)", page)
    return [list(ElementTree.fromstring(base64.b64decode(svg)).itertext()) for svg in images]


def test_the_page_stands_alone_and_tells_the_result(report):
    page = report.read_text("utf-8")
    links = re.findall(r'(?:src|srcset|href)="([^"]*)"', page)
    assert links and all(link.startswith(("data:", "#")) for link in links)
    assert all(f'id="{link[1:]}"' in page for link in links if link.startswith("#"))
    assert "<title>1 change in R&amp;D.csv</title>" in page and "Change at 2021-03-25" in page
    assert "<dt>freq</dt><dd>1D</dd>" in page and "<dd>AutoDetector</dd>" in page
    assert "<script" not in page


def test_names_stay_text_in_the_plots(report):
    *_, heatmap, before, after = pictures(report.read_text("utf-8"))
    for picture in (heatmap, before, after):
        assert {"$x^$", "公高", r"a&b\x07"} <= set(picture)


def test_a_report_of_no_change_has_only_the_timeline(run, log):
    assert (
        run("detect", log, "--end", "2021-03-13", "--freq", "1D", "--report", "a.html").status == 0
    )
    page = (log.parent / "a.html").read_text("utf-8")
    assert "No changes found" in page and len(pictures(page)) == 2


def test_a_control_charts_report_shows_the_chart(run, log):
    assert run("detect", log, "--method", "distance", "--report", "a.html").status == 0
    page = (log.parent / "a.html").read_text("utf-8")
    assert any("upper limit" in picture for picture in pictures(page))


def test_the_page_works_in_a_browser_at_desktop_and_phone_widths(report):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if browser is None:
        stop = pytest.fail if os.environ.get("SKGRAPHCP_REQUIRE_BROWSER") else pytest.skip
        stop("Chromium is not on PATH")
    harness = report.with_name("harness.html")
    harness.write_text(HARNESS)
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"
    )
    command = [browser, *flags.split(), f"--user-data-dir={report.with_name('profile')}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")
    dom = subprocess.run([*command, harness.as_uri()], capture_output=True, timeout=120, check=True)
    result = re.search(r'id="result">(.*?)</pre>', dom.stdout.decode())[1]
    desktop, phone = json.loads(html.unescape(result))
    for view in (desktop, phone):
        assert view["overflow"] == 0 and view["scripts"] == 0
        assert len(view["images"]) == 4 and all(view["images"])
        assert view["names"][0] == NAMES[0]
    assert phone["images"][0] < desktop["images"][0] / 2


def test_a_report_on_signals_draws_graphs_only_for_correlations(run, signals, tmp_path):
    signals.loc["2021-02-01":"2021-02-08", ["a", "b"]] += 6
    signals.iloc[5:9, 2] = None
    signals.to_csv("signals.csv")
    assert run("detect", "signals.csv", "--set", "max_changes=2", "--report", "a.html").status == 0
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "1 change and 1 episode" in page and "Top signals" in page
    assert "<td>2021-02-08</td><td>level</td>" in page and page.count('class="pair"') == 1
