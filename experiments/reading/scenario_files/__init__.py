"""Scenario sets in files: those of other generators, and our own exports."""
