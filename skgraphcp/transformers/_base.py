"""What the transformers share."""

from typing import Any, ClassVar, Self

import numpy as np
from sklearn import get_config
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags

from skgraphcp._checks import check_option
from skgraphcp._compat import fill_in
from skgraphcp._containers import GraphSeries
from skgraphcp._inputs import labelled_frame, read_graphs, unfitted_on_error


class GraphTransformer(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """A transformer of graphs that learns only their vertex set, unless `_fit` is overridden."""

    _undirected: ClassVar[bool] = False

    def _check_params(self) -> None:
        raise NotImplementedError

    def _read(self, X: Any, *, reset: bool) -> Any:
        return read_graphs(self, X, reset=reset, undirected=self._undirected)

    def _fit(self, graphs: GraphSeries) -> None:
        pass

    def _transform(self, data: Any) -> Any:
        raise NotImplementedError

    def _fit_data(self, X: Any) -> Any:
        with unfitted_on_error(self):
            self._check_params()
            data = self._read(X, reset=True)
            self._fit(data)
        return data

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters and the series X. ``y`` is ignored."""
        self._fit_data(X)
        return self

    def transform(self, X: Any) -> Any:
        """Transform a series of any length. Time t of the result is time t of X."""
        self._check_params()
        return self._transform(self._read(X, reset=False))

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """The same as ``fit(X).transform(X)``, reading X once."""
        return self._transform(self._fit_data(X))

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The names of the vertices, which lie along the second axis of the output."""
        if not hasattr(self, "vertices_"):
            raise NotFittedError(f"Fit this {type(self).__name__} first, to learn its vertices.")
        return np.array([str(name) for name in self.vertices_], dtype=object)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Do nothing: graphs and positions come in labelled containers, and fit no frame."""
        return self

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        fill_in(self)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        tags.transformer_tags.preserves_dtype = []
        return tags


class TableTransformer(GraphTransformer, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """A transformer of graphs into a table, whose columns `get_feature_names_out` names."""

    def set_output(self, *, transform: str | None = None) -> Self:
        """Choose ``"polars"``, or a pandas DataFrame: ``"default"`` or ``"pandas"``.

        Only pandas carries the times, the overlap and the partly covered bins to a detector.
        """
        if transform is not None:
            check_option("transform", transform, ("default", "pandas", "polars"))
            self._sklearn_output_config = {"transform": transform}  # `clone` copies this name.
        return self

    def _table(self, values: np.ndarray, graphs: GraphSeries) -> Any:
        """The output, from a row of values for each observed graph."""
        frame = labelled_frame(values, graphs, self.get_feature_names_out().tolist())
        own = getattr(self, "_sklearn_output_config", {})
        if own.get("transform", get_config()["transform_output"]) != "polars":
            return frame
        import polars as pl

        return pl.DataFrame(frame.to_numpy(), schema=list(map(str, frame.columns)), orient="row")
