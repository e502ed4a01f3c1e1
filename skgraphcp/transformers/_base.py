"""What the transformers share."""

from typing import Any, ClassVar, Self

from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from skgraphcp._compat import fill_in
from skgraphcp._containers import GraphSeries
from skgraphcp._inputs import read_graphs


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

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters and the series X. ``y`` is ignored."""
        self._check_params()
        self._fit(self._read(X, reset=True))
        return self

    def transform(self, X: Any) -> Any:
        """Transform a series of any length. Time t of the result is time t of X."""
        self._check_params()
        return self._transform(self._read(X, reset=False))

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """The same as ``fit(X).transform(X)``, reading X once."""
        self._check_params()
        data = self._read(X, reset=True)
        self._fit(data)
        return self._transform(data)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Do nothing: the output is a labelled container or a pandas DataFrame in any case."""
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
