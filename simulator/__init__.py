"""Curves, scenarios, the fund, its projection and Solvency II: arrays in, arrays out. Only `__all__` is public."""

from simulator.errors import CheckError, InputError

__all__ = ["CheckError", "InputError"]
