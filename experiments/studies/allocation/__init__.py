"""The strategic allocation of the fund, and the look-through of a fund that it holds."""
