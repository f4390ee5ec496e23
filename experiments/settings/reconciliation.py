"""How to read the results of an official model, and how close they must be."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from experiments.reading.tables.source import TableSource
from simulator.settings import Amount

Tolerance = Annotated[float, Field(ge=0, le=0.25)]


class Reconciliation(TableSource):
    """The table's columns are `run`, `policy`, `year`, `item`, `amount` and `stderr`."""

    file: str = ""
    """The official model's results, unless the command names them."""
    unit: Annotated[str, Field(max_length=20)] = ""
    """Of the table's amounts, such as "k€". They are converted to the study's `unit`, and rates are left alone."""
    items: dict[str, str] = Field(default_factory=dict)
    """By the table's name: our item, "-item" to subtract it, or "" to leave it out. Names that are given the same item
    are added up. The name "*" stands for every name that is not known."""
    runs: dict[str, str] = Field(default_factory=dict)
    """By the table's name: our run, such as "certainty_equivalent", "path 3", "mean" or "interest_up", or "" to leave
    it out. The name "*" stands for every name that is not known."""
    negative: tuple[str, ...] = ()
    """Our items that the table gives with the opposite sign. The word "costs" stands for all costs."""
    repeats: Literal["refuse", "add"] = "refuse"
    """What to do with rows of the same run, item and year, as in a table with rows for each portfolio."""
    last_year: Annotated[int, Field(ge=0)] | None = None
    """The table's later years are left out."""
    tolerance: Tolerance = 0.0001
    """The largest gap accepted on an amount, as a share of the official figure."""
    absolute_tolerance: Amount | None = None
    """A gap of this amount is always accepted. By default a ten-millionth of the fund's market value."""
    rate_tolerance: Annotated[float, Field(ge=0, le=0.01)] = 0.0001
    """The largest gap accepted on a rate or a deflator."""
    tolerances: dict[str, Tolerance] = Field(default_factory=dict)
    """By our item: replaces `tolerance`, or `rate_tolerance` for a rate."""
    gain_tolerance: Tolerance = 0.01
    """The largest gap accepted on a winner's gain, as a share of the official gain."""
    largest_error_margin: Tolerance = 0.01
    """A mean is not reconciled if Monte Carlo error could hide a larger gap than this share of the BEL."""
    same_scenarios: bool | None = None
    """Whether the official means are over the study's own paths, so that no Monte Carlo error excuses a gap. By default
    true if the study values every path of `scenarios.source`, or if the mean interest rates show it."""

    @model_validator(mode="after")
    def _has_one_unit(self) -> Self:
        if self.unit and "amount" in self.units:
            raise ValueError("unit and units.amount both give the scale of the amounts: remove one")
        return self
