"""``skgraphcp demo``: plant changes in a simulated network and find them."""

from argparse import Namespace
from pathlib import Path
from textwrap import fill

import numpy as np
import pandas as pd

from skgraphcp._cli.console import Console
from skgraphcp._containers import Detection, GraphSeries
from skgraphcp._detect import detect
from skgraphcp._explain import Explanation, explain
from skgraphcp._labels import printable, time_labels
from skgraphcp._report.tables import format_pvalue
from skgraphcp.detectors import AutoDetector
from skgraphcp.plotting import plot_change, plot_statistic

_WEEKS, _PEOPLE, _CHANGES = 80, 60, (28, 55)
# Written into the picture, so that a later run knows that it may replace it.
_SIGNATURE = "skgraphcp demo"


def run_demo(args: Namespace, console: Console) -> None:
    """Print the planted and the detected changes, and save their picture."""
    from skgraphcp.datasets import make_block_changes

    _check_output(args.output)
    simulated, _, movers = make_block_changes(
        _WEEKS,
        n_vertices=_PEOPLE,
        changes=_CHANGES,
        kind="membership",
        p=0.15,
        strength=0.13,
        random_state=args.seed,
        return_vertices=True,
    )
    weeks = pd.date_range("2024-01-01", periods=_WEEKS, freq="7D")
    graphs, k = GraphSeries(simulated, times=weeks), len(movers[0])
    print(f"Simulated {_WEEKS} weeks of contacts among {_PEOPLE} people in two teams.")
    print(f"{k} people change teams, and later change back. The number of contacts stays level.")
    print("\nPlanted:")
    for time, group in zip(time_labels(weeks, list(_CHANGES)), movers, strict=True):
        print(f"  {time}  people {_listed(group.tolist())}", flush=True)
    found = detect(AutoDetector(verbose=console.shows_progress), graphs)
    print("\nDetected by AutoDetector:" + "\n  nothing" * (not len(found)))
    for at, time, pvalue in zip(
        found.indices, time_labels(weeks, found.indices), found.pvalues, strict=True
    ):
        people = _listed(found.top_vertices(at, k))
        print(f"  {time}  people {people}  (p-value {format_pvalue(pvalue)})")
    explanations = explain(found, graphs)
    for why in explanations:
        print(f"\n{fill(why.summary, 90)}")
    _save_picture(graphs, found, explanations, k, args.output)
    print(f"\nSaved {printable(args.output)}")
    print("For your own data: skgraphcp detect FILE --report report.html")


def _listed(people: list[int]) -> str:
    return ", ".join(map(str, sorted(people)))


def _check_output(path: Path) -> None:
    if path.suffix.lower() != ".png":
        raise ValueError("The picture is a PNG file. Give --output a name that ends in .png.")
    if not path.parent.is_dir():
        raise ValueError(f"--output names the folder {str(path.parent)!r}, which does not exist.")
    if path.exists():
        with path.open("rb") as file:
            if f"tEXtSoftware\0{_SIGNATURE}".encode() not in file.read(1024):
                raise ValueError(
                    f"{str(path)!r} exists, and is not a picture that the demo made. Move it, or "
                    "choose another name with --output."
                )


def _save_picture(
    graphs: GraphSeries, found: Detection, explanations: list[Explanation], k: int, path: Path
) -> None:
    from matplotlib.figure import Figure

    from skgraphcp._report.pictures import report_style

    with report_style():
        figure = Figure((8.4, 7.3), layout="constrained")
        grid = figure.add_gridspec(2, 2, height_ratios=(1.8, 3.8), hspace=0.08)
        top = plot_statistic(found, figure.add_subplot(grid[0, :]), explanations=explanations)
        top.set_title("When the network changed", loc="left", fontsize="medium")
        first = int(np.r_[found.indices, _CHANGES][0])
        plot_change(graphs, found, first, [figure.add_subplot(grid[1, i]) for i in (0, 1)], k=k)
        for why in explanations[:1]:
            figure.supxlabel(fill(why.summary, 100), fontsize="medium")
        figure.savefig(path, format="png", dpi=100, metadata={"Software": _SIGNATURE})
