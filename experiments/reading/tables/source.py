"""Where a table is, and what its file cannot say of itself."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from simulator.settings import Settings

UnitName = Literal["decimal", "percent", "per_mille", "basis_points", "thousands", "millions", "months"]
Unit = UnitName | Annotated[float, Field(ge=-1e12, le=1e12)]
DateOrder = Literal["day_first", "month_first"]


class TableSource(Settings):
    """One table. Only `file` is needed, unless a message asks for more."""

    file: str
    """A CSV, Excel, Parquet or Prophet file, relative to the study's folder."""
    sheet: str | None = None
    """The sheet of a workbook. By default the only one that fits."""
    encoding: str | None = None
    """Such as "cp850". By default UTF-8, UTF-16 or Windows-1252, as the file shows."""
    separator: Annotated[str, Field(pattern=r'^[^"\r\n]$')] | None = None
    """One character. By default a comma, semicolon, tab or bar, as the file shows."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, which decides what 1,234 means."""
    date_order: DateOrder | None = None
    """Decides what 03/04/2030 means."""
    first_year: Annotated[int, Field(ge=1800, le=2100)] | None = None
    """Years written with two digits fall in the hundred years that start with this one."""
    header_row: Annotated[int, Field(ge=0)] | None = None
    """The row of the column names, from 1; 0 if there is none, when columns are named "1", "2" and so on."""
    units: dict[str, Unit] = Field(default_factory=dict)
    """By our column name: a unit such as "percent", or a factor to multiply by."""
    columns: dict[str, str | tuple[str, ...]] = Field(default_factory=dict)
    """By our column name: the file's name for it, a list of columns to multiply, or [] to leave it out."""
    values: dict[str, dict[str, str | float]] = Field(default_factory=dict)
    """By our column name: the file's values, and ours for each."""
    constants: dict[str, str | float | date] = Field(default_factory=dict)
    """By our column name: one value for every row."""
