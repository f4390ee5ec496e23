"""Strategic allocation by horizon, and the look-through of funds by regression."""
