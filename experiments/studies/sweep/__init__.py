"""`almopt sweep`."""
