"""Pictures of a Detection. Each function takes matplotlib axes, or makes them, and returns them."""

from skgraphcp.plotting._graphs import plot_change
from skgraphcp.plotting._heatmap import plot_vertex_scores
from skgraphcp.plotting._timelines import plot_control_chart, plot_statistic

__all__ = ["plot_change", "plot_control_chart", "plot_statistic", "plot_vertex_scores"]
