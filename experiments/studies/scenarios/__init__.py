"""Look at, calibrate and validate scenario sets."""
