"""A study as a model, its scenario sets, and figures with their errors."""
