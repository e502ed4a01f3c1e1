"""Compiled functions on plain arrays.

Importing a kernel imports numba, so callers import them inside the function that needs them. Most
take a run of snapshots as `(n, offsets, rows, cols)`, laid out as in `EdgeTable`.
"""
