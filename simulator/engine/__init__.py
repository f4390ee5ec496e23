"""What an actuary can skip: lanes, the layout of memory, compiling and threads. It knows nothing of insurance."""
