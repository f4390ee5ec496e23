"""Withdrawal guarantees (GMWB, GLWB) on a unit-linked account: price, reserve, Greeks and capital."""
