"""Single-objective algorithms. Each module has one entry, `search(run)`."""
