import re
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.image import imread


def test_the_demo_finds_what_it_planted_and_may_be_run_again(run):
    status, out, _ = run("demo")
    planted, detected = (
        re.findall(r"\S+  people [\d, ]*\d", part) for part in out.split("Detected")
    )
    assert status == 0 and len(planted) == 2 and detected == planted
    picture = imread("skgraphcp-demo.png")
    assert picture.std() > 0.05
    assert run("demo", "--seed", 1).status == 0
    assert (imread("skgraphcp-demo.png") != picture).any()


def test_the_demo_leaves_other_pictures_alone(run):
    Figure((1, 1)).savefig("skgraphcp-demo.png")
    content = Path("skgraphcp-demo.png").read_bytes()
    status, _, err = run("demo")
    assert status == 1 and "--output" in err
    assert Path("skgraphcp-demo.png").read_bytes() == content
