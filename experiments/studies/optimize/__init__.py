"""`almopt optimize`: one policy for all scenarios, or the best setting for each."""
