"""Results: their form, and how they are stored, shown and tracked."""
