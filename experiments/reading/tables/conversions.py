"""What the units in a table's headers do to its numbers. Each is applied or refused, and none is dropped."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from experiments.reading.tables.columns import Column
from experiments.reading.tables.header_units import HeaderUnits, header_units, says
from experiments.reading.tables.names import plain
from experiments.reading.tables.periods import periods_per_year
from experiments.reading.tables.problems import quoted
from experiments.reading.tables.raw import RawTable
from experiments.reading.tables.source import Unit
from simulator.arrays import Floats

_FRACTION_UNITS: dict[float, Unit] = {1: "decimal", 1e3: "per_mille", 1e4: "basis_points", 1e5: 1e-5}
_SCALE_NAMES = {0.01: "cents", 1: "units", 1e3: "thousands", 1e6: "millions", 1e9: "billions"}
_FOR_ONE = (
    r"unitaires?|unit price|(?:per|par|/) (?:unit|unite|share|titre|part|bond|contract|contrat|policy|police)|"
    r"average|mean|moyen(?:ne)?s?"
)


@dataclass(frozen=True)
class Conversion:
    unit: Unit | None = None
    """In which the cells are read. The rest is applied afterwards."""
    times: float = 1.0
    over: float = 1.0
    compounded: int = 1
    """Into a year, for a probability."""
    says_percent: bool = False

    def apply(self, values: Floats) -> Floats:
        if self.compounded > 1:
            values = np.where(np.abs(values) <= 1, 1 - (1 - np.clip(values, -1, 1)) ** self.compounded, values)
        return values if self.times == self.over else values * self.times / self.over


def conversions(raw: RawTable, headers: Mapping[Column, Sequence[str]]) -> dict[str, Conversion]:
    """By our name, for numeric columns. `headers` holds those of each column's factors."""
    if raw.is_old:
        return {column.name: _as_in_release_1(raw, column, " × ".join(names)) for column, names in headers.items()}
    said = {column: [header_units(each, column.own_words) for each in names] for column, names in headers.items()}
    found = {}
    for column, names in headers.items():
        label = " × ".join(names)
        _check_words(raw, column, names, said[column])
        found[column.name] = _per_year(raw, column, label, said[column], _unit(raw, column, label, said[column]))
        if names and column.name not in raw.source.units:
            _check_titles(raw, column, names[0])
    amounts = {column: units for column, units in said.items() if column.measure == "amount" and units}
    for column, (times, over) in _scales(raw, amounts, headers).items():
        found[column.name] = replace(found[column.name], times=found[column.name].times * times, over=over)
    return found


def _as_in_release_1(raw: RawTable, column: Column, label: str) -> Conversion:
    said, given = header_units(label), raw.source.units.get(column.name)
    has_unit = said.scale or said.per_year or said.fraction not in (None, 1, 100) or (periods_per_year(label) or 1) > 1
    if given is None and (has_unit or said.remark):
        message = f"The column is read as {column.name}, and the unit or the remark in its header is ignored."
        raw.warning(message, f"If its numbers must be converted, set units.{column.name}.", label)
    return Conversion(given, says_percent="%" in label)


def _check_words(raw: RawTable, column: Column, names: Sequence[str], said: Sequence[HeaderUnits]) -> None:
    """Words that make the column something else than ours. Whoever names it in `columns` is only warned."""
    if len(names) != 1 or column.measure == "level":
        return
    header, named = names[0], column.name in raw.source.columns
    unlike = "|".join(filter(None, [column.unlike, _FOR_ONE * (column.measure == "amount")]))
    confirm = f"If it is the right column, set columns.{column.name} = {quoted(header)}."
    if words := says(header, unlike):
        message = f"The header says {quoted(words)}, but {column.name} is {column.meaning or 'a total for the row'}."
        if named:
            raw.warning(message, "Check that it is the right column.", header)
        else:
            raw.error(message, confirm, header)
    elif (
        said[0].remark
        and not named
        and plain(header) not in map(plain, column.names)
        and column.name not in raw.source.units
    ):
        raw.warning(
            f"The column is read as {column.name}, without regard to {quoted(said[0].remark)}.", confirm, header
        )


def _unit(raw: RawTable, column: Column, label: str, said: Sequence[HeaderUnits]) -> Conversion:
    key, given = f"units.{column.name}", raw.source.units.get(column.name)
    fraction = next((each.fraction for each in said if each.fraction), None)
    if given is not None or not said:
        return Conversion(given)
    if column.kind == "rate":
        # A currency alone may be the fund's, and the M of "qx (M)" is no million. Amounts show by their size.
        if len(said) == 1 and said[0].scale and (said[0].currency or not says(label, "[km]")):
            mend = f'Name the column of rates with columns.{column.name}. If it is this one, set {key} = "decimal".'
            raw.error("The header speaks of an amount, but a rate is expected.", mend, label)
        if fraction in _FRACTION_UNITS and fraction != 1:
            raw.notice(f"As the header says, the rates are divided by {fraction:,.0f}.", column=label)
        return Conversion(_FRACTION_UNITS.get(fraction or 0), says_percent=fraction == 100 or "%" in label)
    if fraction == 100 or (fraction and fraction > 1 and column.measure != "level"):
        mend = (
            f'For a price, list it with the nominal in columns.{column.name}, and set {key} = "percent" or "decimal".'
        )
        mend = mend if column.measure == "amount" else f"Name another with columns.{column.name}, or set {key} = 1."
        raw.error(f"The header speaks of a rate, but {column.name} is not one.", mend, label)
    if column.measure == "years" and column.kind in ("number", "whole") and (count := periods_per_year(label) or 1) > 1:
        raw.notice(f"As the header says, {count} of these make a year.", f"If they are years, set {key} = 1.", label)
        return Conversion(over=count)
    return Conversion()


def _per_year(raw: RawTable, column: Column, label: str, said: Sequence[HeaderUnits], found: Conversion) -> Conversion:
    """A factor in `units` replaces the header's frequency, and a named unit does not."""
    key, count = f"units.{column.name}", next((each.per_year for each in said if each.per_year), None)
    if count is None or (column.measure != "rate" and column.over_a_year is None):
        return found
    if isinstance(given := raw.source.units.get(column.name), float):
        if given != 1 and _has_percent_signs(raw, label):
            raw.error(f"{key} does not apply to cells with a percent sign.", "Give yearly rates.", label)
        return found
    if column.over_a_year in (None, "unclear"):
        mend = f"Give yearly figures, or set {key} to the factor that makes them so: 1 if they already are."
        raw.error(f"The header speaks of {count} periods a year, which may be the unit of the figures.", mend, label)
        return found
    rule = f"{count} × the figure" if column.over_a_year == "adds" else f"1 − (1 − rate)^{count}"
    raw.notice(f"As the header says, a year is {rule}.", f"If the figures are yearly, set {key} = 1.", label)
    return replace(found, times=count) if column.over_a_year == "adds" else replace(found, compounded=count)


def _has_percent_signs(raw: RawTable, label: str) -> bool:
    """In the column, or in the first factor of a product."""
    return "%" in raw.cells[raw.headers.index(label if label in raw.headers else label.split(" × ")[0])][0]


def _scales(
    raw: RawTable, said: Mapping[Column, Sequence[HeaderUnits]], headers: Mapping[Column, Sequence[str]]
) -> dict[Column, tuple[float, float]]:
    """What multiplies and divides the amounts whose headers name another scale than the study's `unit`."""
    study = header_units(f"({raw.amount_unit})")
    target = study.scale or (1.0 if study.currency else None)
    given = {column: raw.source.units.get(column.name) for column in said}
    free = [
        column for column, unit in given.items() if not (isinstance(unit, float) or unit in ("thousands", "millions"))
    ]
    scales = {column: prod(each.scale or 1 for each in said[column]) for column in free}
    currencies = {column: next((each.currency for each in said[column] if each.currency), None) for column in free}
    scaled = any(scale != 1 for scale in scales.values())
    found = {}
    for column, scale in scales.items():
        key, label, currency = f"units.{column.name}", " × ".join(headers[column]), currencies[column]
        name = _SCALE_NAMES.get(scale, f"multiples of {scale:g}")
        if currency not in (None, "EUR", study.currency) and (study.currency or set(currencies.values()) != {currency}):
            raw.error(f"The amounts are in {currency}, unlike the others.", f"Set {key} to the exchange rate.", label)
        elif target is None and scale != 1:
            mend = f'Set the study\'s unit, such as unit = "€m", or a factor in {key}.'
            if len(free) < len(said) or len(set(scales.values())) > 1:
                raw.error(f"The amounts are in {name}, unlike the others of the table.", mend, label)
            else:
                raw.warning(f"The amounts stay in {name}, so the whole study must be in {name}.", mend, label)
        elif target in (None, scale) or not (scale != 1 or currency):
            continue
        elif scaled:
            raw.notice(f"The amounts are in {name}, and are converted to {raw.amount_unit}.", column=label)
            found[column] = (scale, target or 1.0)
        else:
            # Alone, a currency sign often says only that these are amounts.
            message = f"The header names a currency with no scale, and the amounts are read in {raw.amount_unit}."
            raw.warning(message, f"If they are in units, set {key} = {1 / (target or 1):g}.", label)
    if free and not scaled and len(free) == len(said):
        _check_scale_of_titles(raw, target)
    return found


def _check_titles(raw: RawTable, column: Column, label: str) -> None:
    """A unit of rates or of time that a title names, and the header does not. It may not be meant for this column."""
    own = header_units(label, column.own_words)

    def speaks(title: str) -> bool:
        said = header_units(title)
        if column.measure == "years" and "date" not in column.name:
            return bool(says(title, "(?:en|in) (?:months|mois|days|jours)")) and not periods_per_year(label)
        if column.over_a_year == "compounds" and said.per_year and not own.per_year:
            return True
        is_bare = column.kind == "rate" and not own.fraction and not _has_percent_signs(raw, label)
        return is_bare and (said.fraction or 1) > 1

    for title in filter(speaks, raw.titles):
        message = f"The text {quoted(title)} names a unit, which is not applied."
        raw.warning(message, f"Write it in the header, or set units.{column.name}: 1 if it does not apply.", label)


def _check_scale_of_titles(raw: RawTable, target: float | None) -> None:
    for title in raw.titles:
        if (scale := header_units(title).scale) and target not in (None, scale):
            message = (
                f"The text {quoted(title)} speaks of {_SCALE_NAMES[scale]}, but amounts are read in {raw.amount_unit}."
            )
            raw.warning(
                message, f"If the text is right, give each amount the factor {scale / (target or 1):g} in units."
            )
