"""Runs the year over paths and policies: the loops, the actions as machine code, and the checks of the results."""
