"""The section of a study that names an outside scenario set. Light to import."""

from typing import Annotated, Literal

from pydantic import Field, field_validator, model_validator

from experiments.reading.scenario_files.variables import OF_ANY_TERM, QUANTITIES, declared
from experiments.reading.tables.source import Where
from simulator.settings import Settings, Share

Compounding = Literal["annual", "continuous"]
Role = Literal["path", "step", "economy", "class", "measure", "variable", "term", "value"]


class ScenarioFile(Settings):
    """Where a set is."""

    file: Annotated[str, Field(min_length=1)] | None = None
    """A table or a folder, relative to the study's folder. By default that of the central set."""
    sheet: str | None = None
    """The sheet of a workbook. By default the only one that fits."""
    where: Where | None = None
    """As for any table. It chooses among stacked sets whose names are not recognised."""

    @model_validator(mode="before")
    @classmethod
    def _one_source(cls, given: object) -> object:
        if isinstance(given.get("file") if isinstance(given, dict) else given, list | tuple):
            raise ValueError(
                "a scenario set takes no list of sources: put its files in one folder, and name that in file"
            )
        return given


class ScenarioSource(ScenarioFile):
    """Scenarios read from files instead of generated. Only `file` is needed, unless a message asks for more."""

    file: Annotated[str, Field(min_length=1)]
    """A table, or a folder of tables and subfolders, relative to the study's folder."""
    encoding: str | None = None
    """As for any table."""
    separator: Annotated[str, Field(pattern=r'^[^"\r\n]$')] | None = None
    """As for any table."""
    decimal: Literal[".", ","] | None = None
    """As for any table."""
    header_row: Annotated[int, Field(ge=0)] | None = None
    """As for any table. With 0, columns are steps counted from 1."""
    columns: dict[Role, str] = Field(default_factory=dict)
    """The file's name for its column of path, step, economy, class, measure, variable, term or value."""
    economy: str | None = None
    """The economy to read, where there are several. By default EUR."""
    steps_per_year: Annotated[int, Field(ge=1, le=366)] | None = None
    """For dates given as step numbers: 1 for years, 12 for months."""
    start: float | None = None
    """The step, year or YYYYMM that stands for the valuation date, if the file counts otherwise."""
    terms_in: Literal["years", "months"] | None = None
    """The unit of terms that are bare numbers, if no header gives it. By default years."""
    curves: Literal["price", "rate"] | None = None
    """What curves hold, if the names of their files or columns do not say."""
    compounding: Compounding | None = None
    """Of zero-coupon rates, if their names do not say."""
    units: dict[Literal["price", "rate", "yield", "return"], Literal["decimal", "percent"]] = Field(
        default_factory=dict
    )
    """By quantity, if the names do not say. Prices are by default for a nominal of 1."""
    variables: dict[str, str] = Field(default_factory=dict)
    """By the file's name: what it is, such as "deflator", "rate 10" or "price_index equity"; "" leaves it out."""
    indices: dict[str, str] = Field(default_factory=dict)
    """By the fund's index: the file's name for it, if that differs."""
    yields: dict[str, Share] = Field(default_factory=dict)
    """By the file's price index: a constant income yield, if the file gives none."""
    antithetic: Literal["none", "adjacent", "halves"] = "none"
    """Which paths are antithetic pairs: 1 and 2, 3 and 4...; or each of the first half with one of the second."""
    rescale: bool = False
    """Move the set onto the study's curve, keeping its random numbers."""
    up: ScenarioFile | None = None
    """The same paths after the upward rate shock, in the same layout. By default a set stacked with the
    central one, or else derived by rescaling."""
    down: ScenarioFile | None = None
    """The same after the downward shock."""

    @field_validator("variables")
    @classmethod
    def _known_meanings(cls, variables: dict[str, str]) -> dict[str, str]:
        for name, meaning in variables.items():
            if meaning not in ("", *OF_ANY_TERM) and declared(meaning) is None:
                raise ValueError(
                    f'"{meaning}" cannot be the meaning of {name}. Write one of {", ".join(QUANTITIES)}, followed by '
                    'its term or its index, such as "price 10" or "index equity"'
                )
        return variables
