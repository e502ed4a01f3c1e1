"""AutoDetector on a simulated office: a week, steady growth, a holiday and a reorganisation."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import skgraphcp as sg

rng, days = np.random.default_rng(0), pd.date_range("2024-01-01", periods=168)
busy = np.where(days.day_of_week < 5, 1, 0.2) * np.linspace(1, 2, len(days))
busy[(days >= "2024-02-19") & (days <= "2024-02-23")] *= 0.3
teams = np.tile(np.arange(60) % 3, (len(days), 1))
teams[days >= "2024-05-06", :6] += 1
same = teams[:, :, None] % 3 == teams[:, None] % 3
counts = rng.poisson(np.triu(np.where(same, 0.3, 0.02), 1) * busy[:, None, None])
graphs = sg.GraphSeries(counts + counts.swapaxes(1, 2), times=days)

found = sg.detect(sg.AutoDetector(), graphs)
print(found, f"Cycle: {found.period} days", sep="\n")

figure, (top, bottom) = plt.subplots(2, figsize=(8, 4.6), layout="constrained", sharex=True)
top.plot(days, counts.sum(axis=(1, 2)), color="grey", linewidth=1)
top.set_ylabel("contacts a day")
top.spines[["top", "right"]].set_visible(False)
found.plot(bottom)
for time, view, strength in zip(found.times, found.views, found.strengths, strict=True):
    bottom.annotate(view, (time, strength), (-8, -4), textcoords="offset points", ha="right")
figure.savefig("auto.png", dpi=100)
