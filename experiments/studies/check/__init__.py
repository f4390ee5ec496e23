"""`almopt check`."""
