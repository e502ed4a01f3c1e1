"""A program written against the release keeps working."""

import json

import pytest

from tests.released import specimens, surface
from tests.released.release import THOROUGH, read_surface

RECORD = {
    part: {
        fact: value
        for fact, value in facts.items()
        if specimens.HAS_SKTIME or "SktimeDetector" not in fact
    }
    for part, facts in read_surface().items()
}


@pytest.mark.parametrize("part", surface.PARTS)
def test_nothing_released_has_gone_or_changed(part):
    if lines := surface.breaks(RECORD[part], dict(surface.PARTS[part]())):
        advice = "This breaks programs written against the release. Keep the old beside the new."
        pytest.fail("\n".join([advice, *lines]), pytrace=False)


@pytest.mark.parametrize(("kind", "method"), [("edges", "cusum"), ("signals", "nedm")])
def test_settings_of_the_former_default_need_no_method(tmp_path, kind, method):
    arguments = [*surface.write_inputs(tmp_path)[kind], "--format", "json"]
    settings = json.loads(surface.run(*arguments, "--method", method))["settings"]
    prefix = f"JSON [{kind}, {method}] settings."
    for fact in RECORD["outputs"]:
        step, _, name = fact.removeprefix(prefix).partition(".")
        if fact.startswith(prefix) and step != "input" and name not in ("", "class"):
            arguments += ["--set", f"{step}.{name}={settings[step][name]!r}"]
    assert "--set" in arguments
    assert json.loads(surface.run(*arguments))["settings"] == settings


@pytest.mark.skipif(not THOROUGH, reason="SKGRAPHCP_TEST_RELEASE is not set")
def test_the_record_is_what_the_release_says(released):
    assert read_surface(released / "surface.json") == RECORD


@pytest.mark.parametrize(
    ("now", "complaint"),
    [
        (lambda X, y=None, *, k=1: 0, None),
        (lambda X=None, y=None, k=1, *, more=0: 0, None),
        (lambda X, y=None: 0, "f(k=) is gone"),
        (lambda X, y=None, *, k=2: 0, "f(k=) was default 1, and is now default 2"),
        (lambda X, *, y=None, k=1: 0, "f(position 1) is gone"),
        (lambda X, more=0, y=None, *, k=1: 0, "f(position 1) was y, and is now more"),
        (lambda X, y=None, *, k=1, more: 0, "f(more=) is new, and has no default"),
    ],
)
def test_additions_pass_and_breaks_do_not(now, complaint):
    was, now = (
        {"f": "function", **dict(surface.signature("f", function))}
        for function in (lambda X, y=None, *, k=1: 0, now)
    )
    assert surface.breaks(was, now) == [complaint] * bool(complaint)
