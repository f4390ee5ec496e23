"""The errors that a study raises."""

from collections.abc import Iterator
from contextlib import contextmanager

from optimizer.errors import SearchError
from simulator.errors import CheckError, InputError

__all__ = ["CheckError", "InputError", "as_input_error"]


@contextmanager
def as_input_error() -> Iterator[None]:
    """The optimizer has a refusal of its own, and users should need to catch only one."""
    try:
        yield
    except SearchError as error:
        raise InputError(str(error)) from None
