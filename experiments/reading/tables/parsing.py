"""From a column's cells to its values, with every wrong cell reported."""

import re
from collections.abc import Callable, Sequence
from datetime import date

import numpy as np
import pyarrow.compute as pc

from experiments.reading.tables.columns import Column, split
from experiments.reading.tables.conversions import Conversion
from experiments.reading.tables.dates import WrittenDate, split_date
from experiments.reading.tables.grid import Cells, first_of, flags
from experiments.reading.tables.names import plain
from experiments.reading.tables.periods import period_years
from experiments.reading.tables.problems import listed, quoted
from experiments.reading.tables.raw import RawTable
from experiments.reading.tables.source import DateOrder
from simulator.arrays import Flags, Floats, Integers, Texts

_PLAIN_YEARS = r"^-?\d{0,3}(?:[.,]\d*)?$"
_CODED = re.compile(r"(\d)[ab]? +[-–] +\D.*")
"""As a supervisor's template writes a choice: "2 - Credit quality step 2"."""


def read_texts(raw: RawTable, column: Column, cells: Cells, label: str) -> Texts:
    texts = raw.read_texts(cells, label)
    if column.empty is None:
        _report_empty(raw, texts == "", label)
    return np.where(texts == "", str(column.empty), texts) if column.empty else texts


def fits(column: Column, word: str) -> bool:
    """Whether a cell looks like a choice or a whole number of this column."""
    return _bare(word) in _codes(column) if column.choices else bool(re.fullmatch(r"[-+]?\d+([.,]0*)?", word))


def _codes(column: Column) -> dict[str, int]:
    choices = enumerate(column.choices.items())
    return {plain(name): code for code, (ours, synonyms) in choices for name in (ours, *split(synonyms))}


def _bare(word: str) -> str:
    return plain(coded[1] if (coded := _CODED.fullmatch(word)) else re.sub(r"[.,]0+$", "", word))


def read_choices(raw: RawTable, column: Column, cells: Cells, label: str) -> Integers:
    """If the column keeps its gaps, an empty cell is the position after the last choice."""
    codes, (words, index) = _codes(column), cells.distinct()
    if column.empty is not None:
        codes[""] = len(column.choices) if column.keeps_gaps else codes[plain(str(column.empty))]
    chosen = np.array([codes.get(_bare(word), -1) for word in words])[index]
    _report_empty(raw, (chosen < 0) & ~cells.filled, label)
    raw.report(
        (chosen < 0) & cells.filled,
        label,
        lambda at: f"{quoted(cells[at])} is not one of {', '.join(column.choices)}.",
        f'Correct it, or translate it with values.{column.name} = {{ "yours" = "ours" }}.',
    )
    return np.asarray(chosen, np.int64)


def read_numbers(
    raw: RawTable,
    column: Column,
    factors: Sequence[Cells],
    label: str,
    conversion: Conversion,
    rivals: Callable[[], list[str]] = list,
) -> Floats:
    """The product of `factors`, of which the first carries the unit. `rivals` names columns that may be meant."""
    unit = conversion.unit
    values, written = raw.read_numbers(factors[0], label, unit)
    empty, signed = written.empty, written.percent
    for cells in factors[1:]:
        factor, other = raw.read_numbers(cells, label, None)
        values, empty, signed = values * factor, empty | other.empty, signed | other.percent
        if unit == "percent":
            raw.report(other.percent, label, "Percent would be applied twice.", f"Remove units.{column.name}.")
    if column.kind != "rate" and len(factors) == 1:
        raw.report(signed, label, "A percentage is not expected here.", "Write the number itself.")
    if unit is None and column.kind == "rate":
        values = _settle_rates(raw, column, factors[0], values, ~signed, label, conversion.says_percent, rivals)
    elif unit == "percent" and column.kind == "rate":
        _note_small_percentages(raw, column, np.abs(values[written.typed]), label)
    values = conversion.apply(values)
    if column.kind == "whole":
        broken = np.abs(values - np.rint(values)) > 1e-9
        raw.report(broken, label, lambda at: f"{values[at]:g} is not a whole number.", "Write a whole number.")
        values = np.where(broken, np.nan, np.rint(values))
    return _checked(raw, column, values, empty, label)


def read_years(raw: RawTable, column: Column, cells: Cells, label: str, today: date | None) -> Floats:
    """Numbers in the column's unit, periods such as 6M in their own; dates and calendar years counted from `today`."""
    counted = flags(pc.match_substring_regex(cells.text, _PLAIN_YEARS))
    periods = np.full(len(counted), np.nan) if counted.all() else _periods(cells)
    rest = np.isnan(periods)
    unit = raw.source.units.get(column.name)
    per_year = raw.periods_in_a_year(label) if unit is None else 1
    if today is None or unit is not None:
        counted = rest
    elif per_year > 1:
        counted = flags(pc.match_substring_regex(cells.text, r"^-?\d{0,5}(?:[.,]\d*)?$"))
    values, written = raw.read_numbers(Cells(pc.if_else(counted, cells.text, ""), cells.typed), label, unit)
    raw.report(written.percent, label, "A percentage is not expected here.", "Write a number of years.")
    if per_year > 1 and counted.any():
        message = f"As the header says, {per_year} of these make a year."
        raw.notice(message, f"If they are years, set units.{column.name} = 1.", label)
    values = np.where(rest, values / per_year, periods)
    if today is not None and (dated := rest & ~counted).any():
        dates = Cells(pc.if_else(dated, cells.text, ""), cells.typed)
        values = np.where(dated, _years_to_dates(raw, column, dates, label, today), values)
    return _checked(raw, column, values, written.empty & counted, label)


def _periods(cells: Cells) -> Floats:
    """In years, and NaN unless the cell has a unit of its own."""
    texts, index = cells.distinct()
    return np.array([period_years(text) if re.search("[A-Za-z]", text) else np.nan for text in texts])[index]


def settle_dates(
    raw: RawTable, label: str, words: Sequence[str], written: Sequence[WrittenDate | None], index: Integers, start: int
) -> tuple[DateOrder | None, int]:
    """The order of a column's days and months, and the first year of two digits, which is `start` by default.

    `index` gives each row's position in `words` and `written`.
    """
    proved = {each.proves for each in written if each and each.proves}
    doubtful = np.array([bool(each and each.ambiguous) for each in written])[index]
    order = raw.date_order(proved) if proved or doubtful.any() else None
    if order is None and len(proved) > 1:
        raw.error("Some dates have the day first, and some the month.", "Write them all one way.", label)
    elif order is None:
        raw.report(
            first_of(doubtful),
            label,
            lambda at: f"{quoted(words[index[at]])} may have the day or the month first.",
            'Set date_order = "day_first" or "month_first" for this file.',
        )
    first_year = raw.source.first_year or start
    if raw.source.first_year is None and any(each and each.year < 100 for each in written):
        message = f"Years of two digits are read as {first_year} to {first_year + 99}."
        raw.notice(message, "To change that, set first_year.", label)
    if any(each and each.serial for each in written):
        raw.notice("Numbers of five digits are read as Excel's dates, in days from 1900.", column=label)
    return order, first_year


def _years_to_dates(raw: RawTable, column: Column, cells: Cells, label: str, today: date) -> Floats:
    past = column.kind == "years_since"
    words, index = cells.distinct()
    written = [split_date(word) for word in words]
    order, first_year = settle_dates(raw, label, words, written, index, today.year - (99 if past else 20))
    spans = np.full(len(words), np.nan)
    for at, (word, each) in enumerate(zip(words, written, strict=True)):
        if re.fullmatch(r"(19|20|21)[0-9]{2}(\.0+)?", word):
            spans[at] = (int(word[:4]) - today.year) * (-1 if past else 1)
        elif each and (day := each.resolve(order, first_year)):
            spans[at] = _years_between(day, today) if past else _years_between(today, day)
    raw.report(
        np.isnan(spans[index]) & cells.filled,
        label,
        lambda at: f"{quoted(cells[at])} is neither a date nor a number of years.",
        "Write a date such as 2030-12-31, and check date_order if it is set.",
    )
    doubtful = [bool(each and each.ambiguous and order is None) for each in written]
    return np.where(doubtful, np.nan, spans)[index]


def _years_between(start: date, end: date) -> float:
    """Exactly whole on an anniversary."""
    return end.year - start.year + (end.month - start.month + (end.day - start.day) / 31) / 12


def _settle_rates(
    raw: RawTable,
    column: Column,
    cells: Cells,
    values: Floats,
    bare: Flags,
    label: str,
    announced: bool,
    rivals: Callable[[], list[str]],
) -> Floats:
    """Bare numbers are decimals, unless their size or the header speaks against it."""
    large = bare & (np.abs(values) > column.doubtful_above)
    if announced and large.any() and "×" not in label:
        return raw.read_numbers(cells, label, "percent")[0]
    # Under a header with "%", a spreadsheet's 0.03 may be shown as 3% or as 0.03.
    doubtful = bare & (np.abs(values) > 0) if announced else large
    others = rivals() if large.any() else []
    choose = (
        f"If the rate is in {listed(others, 3)}, set columns.{column.name} = {quoted(others[0])}." if others else ""
    )
    if (huge := large & (np.abs(values) > 100 * min(column.high, 10))).any():
        choose = choose or f"Name the column of rates with columns.{column.name}."
        mend = f"{choose} If these are rates after all, set units.{column.name}."
        raw.report(first_of(huge), label, lambda at: f"{values[at]:g} looks like an amount, not a rate.", mend)
    else:
        raw.report(
            first_of(doubtful),
            label,
            lambda at: f"{values[at]:g} may mean {values[at]:g}% or {100 * values[at]:g}%.",
            f'Set units.{column.name} = "percent" or "decimal" for this file. {choose}'.strip(),
        )
    return np.where(doubtful, np.nan, values)


def _note_small_percentages(raw: RawTable, column: Column, stored: Floats, label: str) -> None:
    """A cell that a spreadsheet shows as 3% holds 0.03, which must not be divided again."""
    largest = np.nan_to_num(stored).max(initial=0)
    if 0 < largest <= min(column.doubtful_above, 1) / 100:
        mend = f"If the cells are shown with a percent sign, remove units.{column.name}."
        raw.warning(f"The largest rate is only {100 * largest:g}%.", mend, label)


def _checked(raw: RawTable, column: Column, values: Floats, empty: Flags, label: str) -> Floats:
    outside = (values < column.low) | (values > column.high)

    def describe(at: int) -> str:
        side = f"under {column.low:g}" if values[at] < column.low else f"over {column.high:g}"
        return f"The value {values[at]:.10g} is {side}."

    raw.report(outside, label, describe, f"Correct it, or set units.{column.name}.")
    values = np.where(outside, np.nan, values)
    if column.empty is None:
        _report_empty(raw, empty, label)
        return values
    if empty.any() and not np.isnan(float(column.empty)):
        meaning = "no limit" if np.isinf(float(column.empty)) else f"{column.empty:g}"
        raw.notice_rows(empty, label, f"Empty cells are read as {meaning}")
    return np.where(empty, float(column.empty), values)


def _report_empty(raw: RawTable, empty: Flags, label: str) -> None:
    raw.report(empty, label, "The cell is empty.", "Fill it in, or delete the row.")
