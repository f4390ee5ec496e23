"""What each explanatory history stands for."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.settings import Settings

EURO = "EUR"
HIGHEST_YIELD = 0.3
Rating = Literal["AAA", "AA", "A", "BBB", "BB", "B", "CCC", "unrated"]
"""In the order of the credit quality steps."""
QUOTES = {"rate": ("price", "yield"), "credit": ("price", "excess_return", "spread")}


class Factor(Settings):
    """One index, rate or exchange rate that may explain a fund."""

    name: str = Field(min_length=1)
    """The name of its history."""
    kind: Literal["equity", "property", "commodity", "rate", "credit", "currency"]
    """What holding it amounts to. A currency's history is the price of one euro in that currency."""
    currency: str = Field(default=EURO, pattern="^[A-Z]{3}$")
    """The currency of the underlying assets, such as USD."""
    in_euros: bool | None = None
    """For a foreign price: true if its history was converted to euros, false if it is local or hedged."""
    equity_type: Literal[1, 2] | None = None
    """For equity: 1 if listed in the EEA or the OECD, otherwise 2."""
    duration: float | None = Field(default=None, gt=0, le=50)
    """For a rate or credit: modified duration, in years."""
    rating: Rating | None = None
    """For credit."""
    quote: Literal["price", "yield", "excess_return", "spread"] = "price"
    """A price or total-return index; a rate's yield; credit's spread or its index net of government bonds."""

    @model_validator(mode="after")
    def _check_description(self) -> Self:
        for field, kinds in (
            ("equity_type", ("equity",)),
            ("duration", tuple(QUOTES)),
            ("rating", ("credit",)),
        ):
            if (getattr(self, field) is None) == (self.kind in kinds):
                correction = "give its" if self.kind in kinds else "remove its"
                raise ValueError(f"{self.name} is of kind {self.kind}: {correction} {field}")
        quotes = QUOTES.get(self.kind, ("price",))
        if self.quote not in quotes:
            raise ValueError(f"the quote of {self.name} must be {' or '.join(quotes)}")
        if self.kind == "currency" and self.currency == EURO:
            raise ValueError(f"{self.name} is an exchange rate: give the foreign currency")
        convertible = self.kind != "currency" and self.quote == "price"
        if convertible and self.currency != EURO and self.in_euros is None:
            raise ValueError(f"set in_euros for {self.name}: the currency exposure depends on it")
        if self.in_euros and not convertible:
            raise ValueError(f"{self.name} cannot have been converted to euros: remove in_euros")
        return self

    @property
    def is_yield(self) -> bool:
        """Whether its history is a rate and not a price."""
        return self.quote in ("yield", "spread")

    @property
    def rate_duration(self) -> float:
        """Its sensitivity to risk-free rates. A credit price has one; a spread has none."""
        return (self.duration or 0.0) if self.quote in ("price", "yield") else 0.0

    def returns(self, levels: Floats) -> Floats:
        """Log returns; for a yield or a spread, those of a bond of its duration."""
        if not self.is_yield:
            return np.diff(np.log(levels))
        if np.abs(levels).max() > HIGHEST_YIELD:
            raise InputError(f"{self.name} reaches {max(levels, key=math.fabs):g}. Give decimals: 3% is 0.03.")
        return -(self.duration or 0.0) * np.diff(levels)
