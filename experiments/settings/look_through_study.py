"""The keys of a look-through study."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from experiments.examples import FOLDER
from experiments.reading.inputs.series import DATE, SeriesSource
from experiments.reading.inputs.sources import CurveSource
from experiments.reading.tables.names import plain
from experiments.settings.product_study import ProductStudy
from simulator.allocation.factors import Factor
from simulator.allocation.look_through import LookThroughRules
from simulator.settings import Amount, Rate, Settings

Name = Annotated[str, Field(min_length=1, max_length=100)]


class UnitsHeld(Settings):
    """The insurer's units of the fund, which its lines share in proportion."""

    market_value: Annotated[float, Field(gt=0, le=1e15)]
    """In the unit of the study that will read the lines."""
    book_value: Annotated[Amount, Field(le=1e15)]
    """Before PDD."""
    pdd: Amount = 0.0
    """The impairment already booked."""
    income_yield: Annotated[float, Field(ge=0, le=0.2)] = 0.0
    """What the fund pays out each year."""
    index: Annotated[str, Field(pattern=r"^\w[\w .-]*$", max_length=100)] | None = None
    """The scenario index that the fund follows in that study. By default the equity index."""

    @model_validator(mode="after")
    def _pdd_within_book_value(self) -> Self:
        if self.pdd > self.book_value:
            raise ValueError("pdd is above book_value: give the book value before PDD")
        return self


class LookThroughStudy(ProductStudy):
    """The settings of a look-through: a fund's prices, and the factors that may explain them.

    `load_look_through` makes one from a file. Each key of the file is an attribute, and the study reference lists them.

    Examples:
        >>> from experiments import load_look_through
        >>> [factor.kind for factor in load_look_through().factors]
        ['equity', 'equity', 'currency', 'rate', 'credit']
    """

    fund: Name
    """The column of the fund's prices, in euros, with income reinvested."""
    benchmark: Name | None = None
    """A column of prices, for the tracking error and the information ratio."""
    histories: Annotated[tuple[SeriesSource, ...], Field(min_length=1, max_length=40)]
    """One table or several. Each series is found by its name, in one of them."""
    factors: Annotated[tuple[Factor, ...], Field(min_length=1)]
    """What each explanatory series stands for."""
    regression: LookThroughRules = Field(default_factory=LookThroughRules)
    """How the regressions are run and judged."""
    curve: CurveSource | None = None
    """The risk-free curve, for the rate shocks."""
    flat_rate: Rate | None = None
    """One annual rate for every maturity, instead of `curve`."""
    position: UnitsHeld | None = None
    """To write the fund as lines of an equities table."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.curve is None) == (self.flat_rate is None):
            raise ValueError("the rate shocks need either [curve] or flat_rate: give one")
        names = [DATE.name, self.fund, *(factor.name for factor in self.factors)]
        names += [self.benchmark] if self.benchmark and self.benchmark not in names[1:] else []
        if len(set(map(plain, names))) < len(names):
            raise ValueError("the fund, the benchmark and the factors need names that differ, none of them date")
        return self


def load_look_through(
    path: Path | str | None = None, overrides: Mapping[str, object] | None = None
) -> LookThroughStudy:
    """Read the study file of a look-through, and check its keys.

    Args:
        path: The TOML file, or a folder that holds `study.toml`. By default, the built-in example of a balanced fund.
        overrides: Keys to change, by their dotted names, such as `{"flat_rate": 0.03}`. None removes a key.

    Returns:
        The study, to pass to `look_through`.

    Raises:
        InputError: The file cannot be read, or a key is wrong.

    Examples:
        >>> from experiments import load_look_through
        >>> study = load_look_through(overrides={"flat_rate": 0.03})
        >>> study.fund, study.flat_rate
        ('Balanced fund', 0.03)
    """
    return LookThroughStudy.load(FOLDER / "more" / "look_through.toml" if path is None else path, overrides)
