"""The asset-liability projection, in numba over lanes."""
