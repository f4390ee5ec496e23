"""Real-world scenarios, fitted to a history. They are for studies of risk and return, never for a BEL."""
