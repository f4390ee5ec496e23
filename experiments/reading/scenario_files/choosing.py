"""Which of a file's variables are read, and what its dates mean."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from experiments.reading.scenario_files.series import Reading
from experiments.reading.scenario_files.variables import (
    CASH,
    INFLATION,
    OF_ANY_TERM,
    Variable,
    declared,
    qualified,
    span,
)
from experiments.reading.tables.dates import split_date
from experiments.reading.tables.grid import Cells
from experiments.reading.tables.header_units import header_units
from experiments.reading.tables.limits import UnreadableError
from experiments.reading.tables.names import plain
from experiments.reading.tables.numbers import examine
from experiments.reading.tables.periods import periods_per_year
from experiments.reading.tables.problems import listed, quoted
from experiments.reading.tables.raw import RawTable
from simulator.arrays import Floats, Integers

LONGEST_IN_YEARS = 200


def choose(reading: Reading, found: Mapping[str, Variable | None], trust_bare: bool = False) -> dict[str, Variable]:
    """Of variables by label, those to read. With `trust_bare`, a bare name is an index even if nothing asks for it."""
    source = reading.source
    meanings = {plain(label): meaning for label, meaning in source.variables.items()}
    labels = {plain(label) for label in found}
    for label, meaning in source.variables.items():
        if plain(label) not in labels and meaning not in OF_ANY_TERM:
            reading.error(f"There is no {quoted(label)} among {listed(list(found))}.", "Correct variables.")
    known = {
        label: qualified(declared(meanings[plain(label)]), label) if plain(label) in meanings else each
        for label, each in found.items()
    }
    economy = economy_among(reading, sorted({each.economy for each in known.values() if each and each.economy}))
    known = {label: each for label, each in known.items() if each and each.economy in ("", economy)}
    reading.offered += dict.fromkeys(each.name for each in known.values() if each and each.name)
    has_prices = any(each and each.quantity == "price" for each in known.values())
    asked, wanted = reading.needs.indices, wanted_names(reading)
    chosen: dict[str, Variable] = {}
    first: dict[object, str] = {}
    for label, each in known.items():
        if each is None or (each.quantity == "rate" and has_prices):
            continue
        if (
            each.name
            and not {plain(each.name), plain(label)} & wanted
            and (asked is not None or each.bare > trust_bare)
        ):
            continue
        twin = first.setdefault(each.identity, label)
        if twin != label:
            reading.error(
                f"{listed([twin, label])} are the same variable.", 'Leave one out: variables = { name = "" }.'
            )
        chosen[label] = replace(each, economy="")
    if unused := [label for label in found if label not in chosen]:
        reading.notice(f"These variables are not used: {listed(unused, 8)}.")
    return chosen


def wanted_names(reading: Reading) -> set[str]:
    """Of the indices that are looked for, in their plain form."""
    needs = reading.needs
    names = (CASH, INFLATION, *reading.source.indices.values(), *(needs.indices or ()), *needs.optional_indices)
    return {plain(name) for name in names}


def steps_in(reading: Reading, header: str, title: str) -> int | None:
    """In a year, from a header such as "Time (months)", or else a file's name such as "equity monthly"."""
    said = periods_per_year(header) or header_units(header).per_year
    return said or (None if reading.is_old else header_units(title).per_year)


def header_years(reading: Reading, headers: Sequence[str], steps_per_year: int | None) -> Floats:
    """For a table with a column for each date."""
    labels, said = _labels(headers)
    if wrong := [header for header, label in zip(headers, labels, strict=True) if np.isnan(label)]:
        raise UnreadableError(
            f"The columns {listed(wrong, 5)} name no date.", "Name them 0, 1, 2..., or YYYY or YYYYMM."
        )
    if not len(labels) or (np.diff(labels) <= 0).any():
        raise UnreadableError(
            f"The header must give rising dates, each once, not {listed(headers, 5)}.",
            "Correct it. If there is no header, set header_row = 0 and start = 1.",
        )
    return years_of(reading, labels, said or steps_per_year or 1)


def step_years(reading: Reading, raw: RawTable, at: int, title: str) -> tuple[Floats, Floats, Integers]:
    """For a column of dates: its rising labels, their years, and which of them each row has."""
    header, said = raw.headers[at], None
    texts, index = raw.cells[at].distinct()
    written = examine(Cells.of(texts))
    if (written.readable(".") | written.readable(",") | written.empty).all() and not any(map(_month_of, texts)):
        values = raw.numbers(at)
    else:
        labels, said = _labels(texts)
        values, mend = labels[index], "Write a number of steps, a year, YYYYMM or a date such as 2030-12-31."
        raw.report(np.isnan(values), header, lambda row: f"{quoted(texts[index[row]])} is no date.", mend)
    labels, step = np.unique(values, return_inverse=True)
    return labels, labels if raw.failed else years_of(reading, labels, said or steps_in(reading, header, title)), step


def _labels(texts: Sequence[str]) -> tuple[Floats, int | None]:
    """Steps, years or YYYYMM, NaN for other texts; and the steps in a year, if some text has a unit."""
    spans = [(month, False) if (month := _month_of(text)) else span(text) or (np.nan, False) for text in texts]
    in_years = np.array([periods_per_year(re.sub(r"[\d.,]+(\D?)$", r" (\1)", text)) == 1 for text in texts])
    labels = np.array([label for label, _ in spans], dtype=float)
    if any(in_months for _, in_months in spans):
        return np.where(in_years, 12 * labels, labels), 12
    return labels, 1 if in_years.any() else None


def _month_of(text: str) -> int | None:
    """YYYYMM from a month or a date, unless its day and its month could be swapped."""
    if found := re.fullmatch(r"(\d{4})[-/](\d\d)|(\d\d)[-/](\d{4})", text):
        return int((found[1] or found[4]) + (found[2] or found[3]))
    written = split_date(text)
    day = written.resolve(None, 2000) if written and not (written.serial or written.ambiguous) else None
    return 100 * day.year + day.month if day else None


def years_of(reading: Reading, labels: Floats, steps_per_year: int | None) -> Floats:
    """From rising step numbers, calendar years or YYYYMM. `steps_per_year` is what their header says."""
    source, today = reading.source, reading.needs.valuation_date
    start = source.start
    if labels[0] >= 190001 and labels[-1] <= 230012 and np.isin(labels % 100, np.arange(1, 13)).all():
        start = start or (labels[0] if today is None else 100 * today.year + today.month)
        years = labels // 100 - start // 100 + (labels % 100 - start % 100) / 12
    elif labels[0] >= 1900 and labels[-1] <= 2300:
        start = start or (labels[0] if today is None else today.year)
        years = labels - start
    else:
        steps, start = source.steps_per_year or steps_per_year, start or 0
        if steps is None or (source.steps_per_year is None and labels[-1] > LONGEST_IN_YEARS * steps):
            raise UnreadableError(
                f"The steps run from {labels[0]:g} to {labels[-1]:g}, and may be years or months.",
                "Set steps_per_year = 1 or steps_per_year = 12.",
            )
        if source.steps_per_year is None and steps > 1:
            reading.notice(f"As the names say, {steps} steps make a year.", "To change that, set steps_per_year.")
        years = (labels - start) / steps
    if years[0] < 0:
        raise UnreadableError(
            f"The set starts at {labels[0]:g}, before the valuation date, {start:g}.",
            f"Give a set made at the valuation date, or set start = {labels[0]:g} to use this one as if it were.",
        )
    # Months written as rounded fractions of a year may add up to 0.9996.
    return np.where(np.abs(years - np.rint(years)) < 1e-3, np.rint(years), years)


def economy_among(reading: Reading, economies: list[str]) -> str:
    given = reading.source.economy
    if not economies or (given is None and len(economies) == 1):
        return "".join(economies)
    for economy in economies:
        if plain(economy) == plain(given or "EUR"):
            if given is None:
                reading.notice(f"Of the economies {listed(economies)}, EUR is read.", "To change that, set economy.")
            return economy
    raise UnreadableError(
        f"There is no economy {quoted(given or 'EUR')}.", f"Set economy to one of {listed(economies)}."
    )
