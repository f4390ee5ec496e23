"""Where a table is, and what its file cannot say of itself."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, StrictBool, StrictFloat, model_validator

from simulator.settings import Settings

UnitName = Literal["decimal", "percent", "per_mille", "basis_points", "thousands", "millions", "months", "days"]
Unit = UnitName | Annotated[float, Field(ge=-1e12, le=1e12)]
DateOrder = Literal["day_first", "month_first"]
Wanted = StrictBool | StrictFloat | str | date
_AS_A_LIST = BeforeValidator(lambda values: values if isinstance(values, list | tuple) else [values])
Where = dict[str, Annotated[tuple[Wanted, ...], _AS_A_LIST]]


class FileSource(Settings):
    """One file. Only `file` is needed, unless a message asks for more."""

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
    where: Where | None = None
    """By the file's column name: the values of the rows to read. `*` stands for any text, and `?` for one character."""


class TableSource(FileSource):
    """One table. It may be given as a list of sources, or with a list of files that share their settings."""

    more: tuple[FileSource, ...] | None = None
    """Further sources, whose rows follow. A list of sources is kept as its first, with the others here."""

    _version: int | None = PrivateAttr(default=None)
    """The format version of its study, which sets it."""

    @property
    def is_of_version_1(self) -> bool:
        """Whether release 1.0 may have read it."""
        return self._version == 1 and not (self.where or self.more)

    @property
    def parts(self) -> list[Self]:
        """Each source, with the settings that are for the whole table."""
        return [self, *(self.model_copy(update={**dict(part), "more": None}) for part in self.more or ())]

    @model_validator(mode="before")
    @classmethod
    def _from_lists(cls, given: object) -> object:
        entries: list[Any] = list(given) if isinstance(given, list | tuple) else [given]
        if not entries:
            raise ValueError("give at least one source")
        if not all(isinstance(entry, dict) for entry in entries):
            return given
        whole: dict[str, Any] = {}
        parts: list[dict[str, Any]] = []
        for entry in entries:
            own = {key: value for key, value in entry.items() if key in FileSource.model_fields}
            files = own.get("file")
            parts += [own | {"file": file} for file in files] if isinstance(files, list | tuple) and files else [own]
            for key in entry.keys() - own.keys():
                if whole.setdefault(key, entry[key]) != entry[key]:
                    raise ValueError(f"{key} is for the whole table, so give it one value")
        if len(parts) > 1:
            whole["more"] = [*parts[1:], *(whole.get("more") or ())]
        return parts[0] | whole
