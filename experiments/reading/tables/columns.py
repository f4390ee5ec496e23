"""What a reader expects of a column, and which of the file's columns that is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import inf, isnan
from typing import Literal

from experiments.reading.tables.header_units import in_years
from experiments.reading.tables.names import loose_forms, plain, without_unit
from experiments.reading.tables.problems import listed
from experiments.reading.tables.raw import RawTable

Kind = Literal["text", "choice", "number", "whole", "rate", "years", "years_since"]


@dataclass(frozen=True, eq=False)
class Column:
    """Text gives strings, a choice its position in `choices` (-1 if wrong), the rest floats (NaN if wrong).

    "years" and "years_since" take a number of years, or a date after or before the valuation date.
    """

    name: str
    kind: Kind
    synonyms: str = ""
    """Separated by commas."""
    required: bool = True
    empty: float | str | None = None
    """What an empty cell stands for. By default it is an error."""
    low: float = -inf
    high: float = inf
    doubtful_above: float = 1.0
    """A larger rate may be in percent: it needs a percent sign or a unit."""
    choices: Mapping[str, str] = field(default_factory=dict)
    """Our values, each with its synonyms."""
    may_mean_other: bool = False
    """Files use its header for other things too, so a column in which no cell fits is left aside."""
    is_level: bool = False
    """For a number such as an index, whose scale does not matter."""
    is_time: bool = False
    """For a number that is not an amount, but years."""
    over_a_year: Literal["adds", "compounds", "unclear"] | None = None
    """What a monthly figure does. By default such a rate is unclear, and an amount is a stock, which has no period."""
    own_words: str = ""
    """A pattern of words that are no units in this column's header."""
    unlike: str = ""
    """A pattern of words that contradict `meaning`."""
    meaning: str = ""
    last_resort: str = ""
    """Further synonyms, which count only if the file has none of the others."""
    is_recent: bool = False
    """Release 1.0 did not read it."""

    @property
    def names(self) -> list[str]:
        return [self.name, *split(self.synonyms), *split(self.last_resort)]

    @property
    def keeps_gaps(self) -> bool:
        """Whether an empty cell stays NaN, with no value put in its place."""
        return isinstance(self.empty, float) and isnan(self.empty)

    @property
    def measure(self) -> Literal["amount", "years", "rate", "level"]:
        """Of a numeric column."""
        if self.kind == "number" and not self.is_time:
            return "level" if self.is_level else "amount"
        return "rate" if self.kind == "rate" else "years"

    @property
    def numeric(self) -> bool:
        return self.kind not in ("text", "choice")


def split(synonyms: str) -> list[str]:
    return [name.strip() for name in synonyms.split(",") if name.strip()]


def locate(raw: RawTable, columns: Sequence[Column]) -> dict[str, list[int]]:
    """The positions that make up each of our columns; none for a constant. Those absent are left out."""
    unread = {column.name: () for column in columns if _stays_unread(raw, column)}
    source = raw.source = raw.source.model_copy(update={"columns": unread | raw.source.columns})
    _check_keys(raw, columns)
    found: dict[str, list[int]] = {}
    for column in columns:
        if theirs := source.columns.get(column.name):
            positions = _mapped(raw, column, [theirs] if isinstance(theirs, str) else theirs)
            found |= {column.name: positions} if positions else {}
    taken = {at for positions in found.values() for at in positions}
    forms = [(plain(header), without_unit(header)) for header in raw.headers]
    known = {plain(name) for column in columns for name in column.names}

    def may_be(column: Column, at: int) -> bool:
        """ "PM (UC)" is in full the name of one column, so it is not "PM" with a remark."""
        return raw.is_old or forms[at][0] not in known or forms[at][0] in map(plain, column.names)

    for column in columns:
        if column.name in source.constants:
            found[column.name] = []
        elif column.name not in source.columns:
            # A factor of a product, such as the nominal, keeps its own meaning too.
            free = [at for at in range(len(forms)) if at not in taken or [at] not in found.values()]
            free = [at for at in free if may_be(column, at)]
            own = [at for at in range(len(forms)) if plain(column.name) == forms[at][0]]
            usual, rare = (
                list(dict.fromkeys(at for name in split(names) for at in free if plain(name) in forms[at]))
                for names in (f"{column.name}, {column.synonyms}", "" if raw.is_old else column.last_resort)
            )
            alike = own or usual or rare
            found |= _chosen(raw, column, alike, bool(own) or column.kind != "text")
    # Only then the names with a unit anywhere in them, so that "Monthly premium" never rivals "Premium".
    for column in columns:
        if column.numeric and not (raw.is_old or column.name in found or column.name in source.columns):
            taken = {at for positions in found.values() for at in positions}
            alike = [at for at, header in enumerate(raw.headers) if at not in taken and _has_a_unit(header, column)]
            alike = [at for at in alike if may_be(column, at)]
            usual = [at for at in alike if _has_a_unit(raw.headers[at], replace(column, last_resort=""))]
            found |= _chosen(raw, column, usual or alike, True)
        if column.required and column.name not in found and not source.columns.get(column.name):
            report_missing(raw, column.name)
    return found


def is_called(header: str, column: Column) -> bool:
    """Whether a header is one of the column's names, with or without a unit."""
    names = {plain(name) for name in column.names}
    return bool({plain(header), without_unit(header)} & names) or (column.numeric and _has_a_unit(header, column))


def is_among(raw: RawTable, column: Column) -> bool:
    """Whether a source gives the column, before it is read."""
    if column.name in raw.source.columns:
        return bool(raw.source.columns[column.name])
    is_there = any(is_called(header, column) for header in raw.headers) and not _stays_unread(raw, column)
    return is_there or column.name in raw.source.constants


def _stays_unread(raw: RawTable, column: Column) -> bool:
    return column.is_recent and any(raw.leaves_out(header) and is_called(header, column) for header in raw.headers)


def _has_a_unit(header: str, column: Column) -> bool:
    forms = set(loose_forms(header, column.own_words))
    # "Months to maturity" is a maturity, but a "birth month" is no birth year.
    if column.measure == "years" and not column.name.endswith(("_date", "birth_year")) and column.name != "date":
        forms.update(map(plain, in_years(header)))
    return bool(forms & {plain(name) for name in column.names})


def _chosen(raw: RawTable, column: Column, alike: list[int], strict: bool) -> dict[str, list[int]]:
    if len(alike) > 1 and strict:
        raw.error(
            f"{listed([raw.headers[at] for at in alike])} could each be {column.name}.",
            f"Rename one, or choose with columns.{column.name}.",
        )
    return {column.name: alike[:1]} if alike else {}


def report_missing(raw: RawTable, *names: str) -> None:
    raw.error(
        f"There is no column {' or '.join(names)} among {listed(raw.headers)}.",
        f'Name yours with columns.{names[0]} = "...", or give one value with constants.{names[0]}.',
    )


def _mapped(raw: RawTable, column: Column, theirs: Sequence[str]) -> list[int]:
    key = f"columns.{column.name}"
    if len(theirs) > 1 and column.kind not in ("number", "whole", "rate"):
        raw.error(f"{key} is a list, but only amounts and rates can be multiplied.", f"Give {key} one name.")
        return []
    positions = [at for name in theirs if (at := raw.named(name, key)) is not None]
    return positions if len(positions) == len(theirs) else []


def _check_keys(raw: RawTable, columns: Sequence[Column]) -> None:
    source = raw.source
    every = [column.name for column in columns]
    numeric = [column.name for column in columns if column.numeric]
    for setting, keys, allowed in (
        ("columns", source.columns, every),
        ("values", source.values, every),
        ("constants", source.constants, every),
        ("units", source.units, numeric),
    ):
        for key in keys:
            if key not in allowed:
                raw.error(f"{setting}.{key} is not a setting of this table.", f"Use {', '.join(allowed)}.")
    for key in source.constants.keys() & source.columns.keys():
        raw.error(f"Both columns.{key} and constants.{key} are set.", "Remove one.")
