"""The result of a study of many subjects."""

from typing import Any

import pandas as pd

from skgraphcp._checks import preview
from skgraphcp._containers.detection import Detection


class SharedDetection(Detection):
    """A :class:`~skgraphcp.Detection` in which the subjects take the place of the vertices.

    At each change, ``vertex_scores`` holds every subject's move as a normal deviate,
    ``vertex_pvalues`` its Benjamini-Hochberg adjusted p-value, and ``vertex_flags`` whether that is
    at most ``alpha``.
    """

    @property
    def subjects(self) -> list[list[Any]]:
        """For each change, the subjects that show it on their own, the clearest first."""
        assert self.vertex_flags is not None
        flags = self.vertex_flags
        return [self.top_vertices(at, flags.shape[1])[: flags[at].sum()] for at in self.indices]

    def _display_frame(self) -> pd.DataFrame:
        frame = super()._display_frame().drop(columns="until")
        named = [preview(names) if names else "none alone" for names in self.subjects]
        return frame.assign(subjects=named)

    def to_frame(self) -> pd.DataFrame:
        """One row per change, with ``subjects`` in place of ``vertices``."""
        frame = super().to_frame().rename(columns={"vertices": "subjects"})
        return frame.assign(subjects=pd.Series(self.subjects, dtype=object))
