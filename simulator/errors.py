"""The two ways in which a calculation is refused."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the place and the mend."""


class CheckError(RuntimeError):
    """An accounting identity failed, so the figures must not be used."""


def suggest(given: object, known: Iterable[str]) -> str:
    """The mend for a mistyped name: the nearest known one, or the list."""
    names = list(known)
    near = get_close_matches(str(given).lower(), names, n=1, cutoff=0.7)
    return f"Did you mean '{near[0]}'?" if near else f"Use one of: {', '.join(names)}."
