"""The fund at the valuation date."""
