"""The two ways in which a calculation is refused."""


class InputError(ValueError):
    """Bad input. The message names the place and the mend."""


class CheckError(RuntimeError):
    """An accounting identity failed, so the figures must not be used."""
