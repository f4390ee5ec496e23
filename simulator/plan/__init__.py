"""The fund over the years of its business plan."""
