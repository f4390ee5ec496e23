"""Economic scenarios."""
