"""Pictures of a Detection. Each function takes matplotlib axes, or makes them, and returns them."""

import importlib
from typing import TYPE_CHECKING, Any

__all__ = ["plot_change", "plot_control_chart", "plot_statistic", "plot_vertex_scores"]

_HOMES = dict(zip(__all__, ("_graphs", "_timelines", "_timelines", "_heatmap"), strict=True))

if TYPE_CHECKING:
    from skgraphcp.plotting._graphs import plot_change
    from skgraphcp.plotting._heatmap import plot_vertex_scores
    from skgraphcp.plotting._timelines import plot_control_chart, plot_statistic
else:

    def __getattr__(name: str) -> Any:
        """Import on first use, since the report needs our layouts but not matplotlib."""
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
