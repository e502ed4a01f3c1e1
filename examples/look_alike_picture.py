"""Draw a network beside one of its look-alikes, and save the picture as look-alike.png.

python examples/look_alike_picture.py mail.csv
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np

import skgraphcp as sg

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("path", help="an edge log on at most a few hundred vertices")
real = sg.read(parser.parse_args().path)
(drawn,), _ = sg.datasets.make_look_alikes(real, 1, kinds=(), random_state=0)

busiest = np.argsort(-np.nansum(real.to_numpy() != 0, axis=(0, 1)))
figure, axes = plt.subplots(
    2,
    3,
    figsize=(11, 4.6),
    sharey="col",
    sharex="col",
    width_ratios=[3, 3, 1.6],
    layout="constrained",
)
for (volume, vertices, pairs), graphs, name in zip(
    axes, (real, drawn), ("Real", "Look-alike"), strict=True
):
    linked = np.nan_to_num(graphs.to_numpy())[:, busiest][:, :, busiest] != 0
    degrees = linked.sum(axis=2)
    volume.plot(degrees.sum(axis=1) / 2, linewidth=1)
    volume.set(ylabel=name)
    vertices.imshow(degrees.T, aspect="auto", cmap="Blues", vmax=20, interpolation="nearest")
    pairs.imshow(np.sqrt(linked.mean(axis=0)), cmap="Blues", vmax=0.7, interpolation="nearest")
for ax, title in zip(
    axes[0], ("Edges", "Each vertex's degree", "How often pairs meet"), strict=True
):
    ax.set_title(title)
for ax in axes[1, :2]:
    ax.set_xlabel("Time step")
figure.savefig("look-alike.png", dpi=90)
