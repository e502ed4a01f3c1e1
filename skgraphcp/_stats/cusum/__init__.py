"""The spectral CUSUM and its permutation test."""
