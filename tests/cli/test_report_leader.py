"""The report draws the series that a finding's words are about, unasked."""

import numpy as np
import pandas as pd

import skgraphcp as sg
from tests.cli.test_report import browser  # noqa: F401
from tests.test_explain import found_at


def test_choosing_a_finding_draws_its_leading_signal(browser, tmp_path):  # noqa: F811
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(90, 3)), columns=["a", "b", "c"])
    X.loc[30:, "b"] += 6
    X.loc[60:, "c"] += 6
    sg.write_report(found_at(X, (30, 90), (60, 90)), X, tmp_path / "a.html")
    page = browser.new_context(offline=True).new_page()
    page.goto((tmp_path / "a.html").as_uri())
    assert page.input_value("#vertex") == "b" and page.is_visible("#vertex-chart")
    page.select_option("#choice", "2")
    assert page.inner_text("#vertex-answer").startswith("c stands out at 60")
