"""The file format of `save` and `load`, which docs/file-format.md describes."""

from skgraphcp._store.saving import load, save

__all__ = ["load", "save"]
