"""The tables and sentences that several studies share."""
