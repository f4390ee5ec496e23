"""Curves, scenarios, the fund, its projection and Solvency II: arrays in, arrays out."""
