"""The sections of a study that need more than a table's usual settings. Light to import."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from experiments.reading.tables.source import FileSource, TableSource


class MortalitySource(TableSource):
    """One file for both sexes, or a table for each."""

    file: str = ""
    """A file for both sexes. Leave it out to give `male` and `female`."""
    male: TableSource | None = None
    """The men's table."""
    female: TableSource | None = None
    """The women's table."""
    close_at_last_age: bool = False
    """Accept a table that stops while people are still alive: they all die at its last age."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if not (self.male is None) == (self.female is None) == bool(self.file):
            raise ValueError("give either file, or both male.file and female.file")
        fields = TableSource.model_fields
        for key in [] if self.file else [key for key in fields if key != "file"]:
            if getattr(self, key) != fields[key].get_default(call_default_factory=True):
                raise ValueError(f"{key} would not be used: set male.{key} and female.{key}")
        return self


class AnnuitySource(TableSource):
    """Annuities, in payment or deferred."""

    reserving: MortalitySource | None = None
    """The tables on which their reserves are worked out, such as TGH05 and TGF05. By default `mortality`."""


class CurveSource(TableSource):
    """An EIOPA monthly workbook, or a table of maturities and rates."""

    currency: str = "EUR"
    """For an EIOPA workbook: a currency code, or a country's code or name."""
    volatility_adjustment: bool = True
    """Whether the fund is valued on the curve with the volatility adjustment."""
    volatility_adjustment_amount: Annotated[float, Field(ge=-0.02, le=0.02)] = 0.0
    """For a table: the adjustment that its zero rates include, or that is added to its swaps' curve."""
    ultimate_forward_rate: Annotated[float, Field(ge=0, le=0.15)] | None = None
    """For a table: the rate towards which Smith-Wilson extends it."""
    alpha: Annotated[float, Field(ge=0.01, le=1)] | None = None
    """For a table: the speed of convergence. By default EIOPA's rule sets it."""
    last_liquid_point: Annotated[int, Field(ge=1, le=150)] | None = None
    """For a table: the last maturity that Smith-Wilson fits. By default the last one given."""
    quotes: Literal["zero", "annual", "continuous", "par_swaps"] = "zero"
    """For a table: zero-coupon rates compounded annually or continuously, or par swaps with annual payments.
    "zero" is "annual", but refuses a header that says otherwise."""
    credit_adjustment: Annotated[float, Field(ge=0, le=0.01)] = 0.0
    """For a table: taken off every rate first. EIOPA takes 0.001 off euro swaps."""


class HistorySource(TableSource):
    """Dates; equity; a rate or more; and, if known, dividends, property, rental_yield, price_index and so on."""

    maturities: dict[str, Annotated[float, Field(ge=0, le=100)]] = Field(default_factory=dict, max_length=100)
    """In years, by column of rates. By default short_rate is 0.25, medium_rate 5 and long_rate 10."""


class SwaptionSource(TableSource):
    """At-the-money volatilities: rows of expiry, tenor and volatility; a matrix; or lines of `date key value`."""

    convention: Literal["normal", "black"] | None = None
    """By default as the header or the keys say, and otherwise normal."""
    shift: Annotated[float, Field(ge=0, le=0.1)] = 0.0
    """Added to rates in Black's formula."""
    shortest_expiry: Annotated[float, Field(ge=0, le=100)] = 0.0
    """Quotes that expire sooner are left out."""
    shortest_tenor: Annotated[float, Field(ge=0, le=100)] = 0.0
    """Quotes on shorter swaps are left out."""
    currency: str = "EUR"
    """For lines of keys."""
    swap_index: str = "6M"
    """For lines of keys: the floating leg of the swaps that give the curve. With "", the study's curve serves."""


class InventorySource(TableSource):
    """All assets in one table, with a CIC code on each line."""

    details: FileSource | None = None
    """A table with further columns, by identifier: the second part of S.06.02, or your book values and coupons."""
