"""Management actions and their registry."""
