"""The sections of a study that need more than a table's usual settings. Light to import."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from experiments.tables.source import TableSource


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
    quotes: Literal["zero", "par_swaps"] = "zero"
    """For a table: annually compounded zero-coupon rates, or par swaps with annual payments."""
    credit_adjustment: Annotated[float, Field(ge=0, le=0.01)] = 0.0
    """For a table: taken off every rate first. EIOPA takes 0.001 off euro swaps."""
