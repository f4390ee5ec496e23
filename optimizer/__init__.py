"""Batch search over typed genes. It knows nothing of what the genes mean."""

from optimizer.genes import Choice, Integer, Real, Switch

__all__ = ["Choice", "Integer", "Real", "Switch"]
