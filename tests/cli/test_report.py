"""The report: its words without scripts, and its charts in a browser with the network off."""

import base64
import os
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import skgraphcp as sg
from skgraphcp._cli import main

HOSTILE = "</script><b>x</b>"
NAMES = [
    HOSTILE,
    "$x^$",
    "公高",
    "a&amp;b\x07",
    "w" * 90,
    "<img src=x onerror=alert(1)>",
    "%{y}",
    "h",
]


@pytest.fixture(scope="module")
def report(write_log, tmp_path_factory):
    """A burst of 'h' on 10 March, and from 25 March the first name writes to everyone."""
    folder = tmp_path_factory.mktemp("report")
    log, page = write_log(folder / "R&D.csv", NAMES), folder / "report.html"
    with log.open("a", encoding="utf-8") as file:
        file.write("2021-03-10 12:00:00,h,公高,work\n2021-03-10 12:00:00,h,%{y},work\n" * 60)
        file.write("".join(f"2021-03-10 12:00:00,h,guest{i},work\n" for i in range(90)))
    assert main(["detect", str(log), "--report", str(page)]) == 0
    return page


def without_scripts(path):
    return re.sub(r"<script.*?</script>", "", path.read_text("utf-8"), flags=re.S)


def pictures(page):
    """The text in each of the page's images."""
    images = re.findall(r"data:image/svg\+xml;base64,([^\"]+)", page)
    return [list(ElementTree.fromstring(base64.b64decode(svg)).itertext()) for svg in images]


def test_the_page_stands_alone_and_tells_the_result_without_scripts(report):
    page = without_scripts(report)
    links = re.findall(r'(?:src|srcset|href)="([^"]*)"', page)
    assert links and all(link.startswith(("data:", "#")) for link in links)
    assert all(f'id="{link[1:]}"' in page for link in links if link.startswith("#"))
    assert "<title>1 change and 1 episode in R&amp;D.csv</title>" in page
    parts = ["From 25 March 2021", "<h2>Timeline", "<h2>Details", "<h2>What was read"]
    assert sorted(parts, key=page.index) == parts
    assert "<dt>freq</dt><dd>1D</dd>" in page and "<dd>AutoDetector</dd>" in page
    assert "<b>" not in page and "&lt;/script&gt;&lt;b&gt;x" in page


def test_a_report_of_no_change_has_only_the_timeline(run, log):
    assert run("detect", log, "--end", "2021-03-13", "--report", "a.html").status == 0
    page = without_scripts(log.parent / "a.html")
    assert "No changes found" in page and "<h2>Details" not in page and "<circle" not in page


def test_a_monitors_report_has_its_chart_and_names_stay_text_in_its_plots(run, write_log):
    log = write_log("mail.csv", NAMES)
    assert run("detect", log, "--method", "mase", "--report", "a.html").status == 0
    chart, _, heatmap, _ = pictures(without_scripts(log.parent / "a.html"))
    assert "upper limit" in chart and {"$x^$", "公高"} <= set(heatmap)


def test_write_report_on_signals(signals, tmp_path):
    signals.loc["2021-02-01":"2021-02-08", ["a", "b"]] += 6
    signals.iloc[5:9, 2] = None
    found = sg.detect(sg.AutoDetector(max_changes=2), signals)
    sg.write_report(found, signals, tmp_path / "a.html")
    page = without_scripts(tmp_path / "a.html")
    assert "From 1 February to 8 February 2021, the level of" in page
    assert "the mean correlation rose" in page and "6 signals at 200 times" in page
    with pytest.raises(ValueError, match=r"End its name in \.html"):
        sg.write_report(found, signals, tmp_path / "signals.csv")


@pytest.mark.slow
def test_enrons_report_is_small(run, shared, tmp_path):
    assert run("detect", shared / "data/enron.csv", "--report", "a.html").status == 0
    assert (tmp_path / "a.html").stat().st_size < 8e6


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        path = None
    if path is None:
        stop = pytest.fail if os.environ.get("SKGRAPHCP_REQUIRE_BROWSER") else pytest.skip
        stop("Chromium is not on PATH, or playwright is not installed")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=[*quiet, "--disable-quic"])


@pytest.mark.parametrize("width", [1200, 360])
def test_a_reader_explores_the_page_offline(report, browser, width):
    page = browser.new_context(offline=True, viewport={"width": width, "height": 800}).new_page()
    problems = []
    for event in ("console", "pageerror", "dialog", "requestfailed"):
        page.on(event, lambda problem: problems.append(str(problem)))
    page.goto(report.as_uri())
    item = page.locator("#findings li", has_text="From 25 March")
    number = item.locator("a").get_attribute("data-card")
    page.select_option("#choice", "1" if number == "2" else "2")
    assert "On 10 March" in page.inner_text(".card:visible")

    dot = page.locator("#timeline-chart .point").last
    dot.scroll_into_view_if_needed()
    dot.hover(force=True)
    assert HOSTILE in page.text_content("#timeline-chart .hovertext").replace("\u200b", "")
    dot.click(force=True)
    card = page.locator(f"#finding-{number}:visible")
    assert card.locator("button.name").first.inner_text() == HOSTILE
    assert card.locator(".network .textpoint", has_text=HOSTILE).count() == 2

    page.fill("#vertex", HOSTILE)
    assert page.inner_text("#vertex-answer").startswith(f"{HOSTILE} stands out at 2021-03-25")
    series = page.evaluate("document.getElementById('vertex-chart').data[0].y")
    assert series == [0] * 24 + [7] * 16
    page.fill("#vertex", "nobody")
    assert page.inner_text("#vertex-answer") == "No such name is here."
    assert page.evaluate("document.documentElement.scrollWidth") == width
    assert not problems and not page.locator("b, img[src=x]").count()

    page.emulate_media(media="print")
    assert page.locator(".card:visible").count() == 2 and page.is_visible(".static svg circle")


def test_the_readings_of_a_slow_signal_are_drawn(run, browser):
    X = pd.DataFrame(np.random.default_rng(0).standard_normal((100, 2)), columns=["fast", "slow"])
    X.assign(slow=X["slow"][::5]).to_csv("two.csv")
    assert run("detect", "two.csv", "--report", "two.html").status == 0
    page = browser.new_context(offline=True).new_page()
    page.goto(Path("two.html").absolute().as_uri())
    page.fill("#vertex", "slow")
    widths = "dots => dots.map(dot => dot.getBBox().width)"
    assert np.count_nonzero(page.locator("#vertex-chart .point").evaluate_all(widths)) == 20
