"""Withdrawal guarantees: value one, search its design, and check the model against its references."""
