"""Tune and evaluate over independent series."""

from skgraphcp.model_selection._per_series import PerSeries

__all__ = ["PerSeries"]
