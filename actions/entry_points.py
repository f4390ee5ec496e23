"""Find what other installed packages declare."""

from collections.abc import Iterator
from importlib.metadata import entry_points
from typing import TypeVar

from simulator.errors import InputError

Kind = TypeVar("Kind")


def installed(group: str, kind: type[Kind]) -> Iterator[Kind]:
    """The entry points of a group, by name."""
    for entry in sorted(entry_points(group=group), key=lambda entry: entry.name):
        place = f"The entry point {entry.name} = {entry.value}"
        try:
            found = entry.load()
        except Exception as error:
            raise InputError(f"{place} does not load: {error}. Correct or uninstall its package.") from error
        if not isinstance(found, kind):
            raise InputError(f"{place} must point at a function declared with @{kind.__name__.lower()}.")
        yield found
