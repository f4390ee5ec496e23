"""Replay one policy on one path, with accounts that an actuary can add up."""
