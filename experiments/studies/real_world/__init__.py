"""Studies on real-world scenarios. None of their figures is a BEL or a PVFP."""
