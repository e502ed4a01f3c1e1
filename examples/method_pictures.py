"""Draw the picture that opens each method's page, from simulated data.

python examples/method_pictures.py [NAME ...]
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
from sklearn.pipeline import make_pipeline

import skgraphcp as sg
from skgraphcp import datasets, plotting


def panels(rows, **options):
    options = {"figsize": (8, 4.4), "layout": "constrained"} | options
    figure, axes = plt.subplot_mosaic(rows, **options)
    for ax in axes.values():
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes.values()


def title(ax, text):
    ax.set_title(text, loc="left", fontsize=11)


def scan():
    X, _ = datasets.make_chatter(60, changes=45, q=0.9, random_state=0)
    found = sg.detect(sg.ScanStatisticDetector(), X)
    figure, (top, bottom) = panels("a;b", sharex=True)
    plotting.plot_statistic(found, top).set_xlabel("")
    plotting.plot_vertex_scores(found, bottom, max_vertices=12)
    return figure


def fusion():
    X, _ = datasets.make_latent_process(40, changes=30, group_size=20, random_state=0)
    figure, (top, left, right) = panels("aa;bc")
    for category, name in zip(X.categories, ("rare topic", "common topic"), strict=True):
        top.plot([graph.nnz // 2 for graph in X.layer(category)], label=name)
    top.set(ylabel="edges", ylim=(0, None))
    top.legend(frameon=False, ncols=2, loc="center left")
    title(top, "At time 30, a small group turns to the rare topic")
    for ax, weights in ((left, [0, 1]), (right, [1, 0.3])):
        sg.detect(sg.FusionDetector(invariant="size", weights=weights), X).plot(ax)
        ax.get_legend().remove()
        title(ax, f"weights={weights}")
    return figure


def embeddings():
    X, _ = datasets.make_latent_shifts(shift=0.3, random_state=0)
    found = sg.detect(make_pipeline(sg.MASEEmbedder(), sg.ControlChartDetector()), X)
    figure, (top, bottom) = panels("a;b", sharex=True)
    plotting.plot_control_chart(found, top).set_xlabel("")
    plotting.plot_vertex_scores(found, bottom, max_vertices=12)
    return figure


def monitors():
    amounts = np.random.default_rng(0).lognormal(0, 1, 200)
    figure, axes = panels("a;b", figsize=(8, 3.8), sharex=True, sharey=True)
    rules = {"Three sigmas": {"threshold": 3}, "alpha=0.01": {"alpha": 0.01}}
    for ax, (name, rule) in zip(axes, rules.items(), strict=True):
        found = sg.detect(sg.ControlChartDetector(**rule), amounts)
        found.plot(ax).set_xlabel("")
        title(ax, f"{name}: false alarms at {len(found)} of {len(amounts)} times")
    return figure


def cusum():
    X, _ = datasets.make_block_changes(
        kind="membership", n_vertices=60, p=0.2, strength=0.15, random_state=0
    )
    found = sg.detect(sg.SpectralCUSUM(random_state=0), X)
    graphs, at = X.to_numpy(), found.indices[0]
    before, after = graphs[:at].mean(axis=0), graphs[at:].mean(axis=0)
    figure, (*maps, bottom) = panels("abc;ddd", height_ratios=(1.2, 1))
    shown = {"Mean graph before": before, "Mean graph after": after, "Difference": after - before}
    for ax, (name, matrix) in zip(maps, shown.items(), strict=True):
        ax.imshow(matrix, cmap="RdBu_r", vmin=-0.6, vmax=0.6, interpolation="nearest")
        ax.set_axis_off()
        title(ax, name)
    found.plot(bottom)
    return figure


def nedm():
    X, _ = datasets.make_block_changes(80, kind="density", strength=0.3, changes=30, random_state=0)
    table = sg.GraphInvariantSeries(["mean_degree", "triangles"]).fit_transform(X)
    figure, (*summaries, bottom) = panels("a;b;c", sharex=True, height_ratios=(1, 1, 1.5))
    for ax, name in zip(summaries, table, strict=True):
        ax.plot(table[name], color="grey", linewidth=1)
        ax.set_ylabel(name.replace("_", "\n"))
    sg.detect(sg.NEDMDetector(max_changes=1, random_state=0), table).plot(bottom)
    return figure


PICTURES = {draw.__name__: draw for draw in (scan, fusion, embeddings, monitors, cusum, nedm)}

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(PICTURES)}")
for name in parser.parse_args().names or PICTURES:
    PICTURES[name]().savefig(f"{name}.png", dpi=90)
    print(f"Saved {name}.png")
