"""Figures of speed, memory and search quality, each measured beside what it is compared with."""
