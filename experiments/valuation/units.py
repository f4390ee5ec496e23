"""How a figure is written, the same everywhere."""

import math
from collections.abc import Mapping
from typing import Any, Literal

Unit = Literal["amount", "rate", "ratio", "number", "count", "tiny", "text"]
"""A rate shows as 1.234%, a ratio as 123.4%, and a tiny number as 1.2e-15."""
_NOISE = 1e-9
"""An amount this small is rounding, and earns no decimals."""


def written(
    value: object, unit: Unit, error: float | None = None, signed: bool = False, decimals: int | None = None
) -> str:
    """With its standard error if it has one. A figure that is missing is "n/a", never zero.

    `decimals` fixes those of an amount.
    """
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return "" if unit == "text" else "n/a"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if unit == "text" or not isinstance(value, int | float):
        return str(value)
    has_error = error is not None and math.isfinite(error)
    form = _form(abs(value), unit, error if has_error else None)
    if unit == "amount" and decimals is not None:
        form = f"z,.{decimals}f"
    text = format(value, "+" * signed + form)
    return f"{text} ± {error:{form}}" if has_error else text


def with_error(figures: Mapping[str, Any], name: str, unit: Unit = "amount", signed: bool = False) -> str:
    """One of `figures`, written with its standard error."""
    return written(figures[name], unit, figures.get(f"{name}_stderr") or None, signed)


def _form(size: float, unit: Unit, error: float | None) -> str:
    if unit == "number" and error and _NOISE < error < 1:
        return f"z,.{1 - math.floor(math.log10(error))}f"
    if unit == "amount":
        # Three digits of the value or one of its error, so that small funds and small errors still show.
        sizes = ((size, 3), (error, 1))
        wanted = [digits - 1 - math.floor(math.log10(x)) for x, digits in sizes if x and x > _NOISE]
        return f"z,.{min(max([0, *wanted]), 4)}f"
    return {"rate": "z.3%", "ratio": "z.1%", "number": "z,.4g", "count": ",.0f", "tiny": ".1e"}[unit]


def printable(text: str) -> str:
    """Without control codes, which a terminal would obey."""
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)
