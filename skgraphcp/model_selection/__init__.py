"""Work with many series: tune over them, and find the changes that they share."""

from skgraphcp._containers.shared import SharedDetection
from skgraphcp.model_selection._grids import suggest_grid
from skgraphcp.model_selection._per_series import PerSeries
from skgraphcp.model_selection._sensitivity import least_strengths
from skgraphcp.model_selection._subjects import AcrossSubjects

__all__ = ["AcrossSubjects", "PerSeries", "SharedDetection", "least_strengths", "suggest_grid"]
