"""Which of a file's variables are read, and what its dates mean."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from experiments.reading.scenario_files.series import Reading
from experiments.reading.scenario_files.variables import CASH, INFLATION, Variable, declared, span
from experiments.reading.tables.limits import UnreadableError
from experiments.reading.tables.names import plain
from experiments.reading.tables.problems import listed, quoted
from simulator.arrays import Floats

LONGEST_IN_YEARS = 200


def choose(reading: Reading, found: Mapping[str, Variable | None], trust_bare: bool = False) -> dict[str, Variable]:
    """Of variables by label, those to read. With `trust_bare`, a bare name is an index even if nothing asks for it."""
    source = reading.source
    meanings = {plain(label): meaning for label, meaning in source.variables.items()}
    labels = {plain(label) for label in found}
    for label in source.variables:
        if plain(label) not in labels:
            reading.error(f"There is no {quoted(label)} among {listed(list(found))}.", "Correct variables.")
    known = {
        label: declared(meanings[plain(label)]) if plain(label) in meanings else each for label, each in found.items()
    }
    economy = _economy(reading, sorted({each.economy for each in known.values() if each and each.economy}))
    known = {label: each for label, each in known.items() if each and each.economy in ("", economy)}
    reading.offered += dict.fromkeys(each.name for each in known.values() if each and each.name)
    has_prices = any(each and each.quantity == "price" for each in known.values())
    asked = reading.needs.indices
    wanted = {plain(name) for name in (CASH, INFLATION, *source.indices.values(), *(asked or ()))}
    chosen: dict[str, Variable] = {}
    first: dict[Variable, str] = {}
    for label, each in known.items():
        if each is None or (each.quantity == "rate" and has_prices):
            continue
        if (
            each.name
            and not {plain(each.name), plain(label)} & wanted
            and (asked is not None or each.bare > trust_bare)
        ):
            continue
        twin = first.setdefault(Variable(each.quantity, each.name, each.term), label)
        if twin != label:
            reading.error(
                f"{listed([twin, label])} are the same variable.", 'Leave one out: variables = { name = "" }.'
            )
        chosen[label] = replace(each, economy="")
    if unused := [label for label in found if label not in chosen]:
        reading.notice(f"These variables are not used: {listed(unused, 8)}.")
    return chosen


def header_years(reading: Reading, headers: Sequence[str]) -> Floats:
    """For a table with a column for each date."""
    spans = [span(header.replace("-", "") if header[4:5] == "-" else header) for header in headers]
    if wrong := [header for header, each in zip(headers, spans, strict=True) if each is None]:
        raise UnreadableError(
            f"The columns {listed(wrong, 5)} name no date.", "Name them 0, 1, 2..., or YYYY or YYYYMM."
        )
    labels = np.array([each[0] for each in spans if each])
    if not len(labels) or (np.diff(labels) <= 0).any():
        raise UnreadableError(
            f"The header must give rising dates, each once, not {listed(headers, 5)}.",
            "Correct it. If there is no header, set header_row = 0 and start = 1.",
        )
    return years_of(reading, labels, 12 if any(each and each[1] for each in spans) else 1)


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
        years = (labels - start) / steps
    if years[0] < 0:
        raise UnreadableError(
            f"The set starts at {labels[0]:g}, before the valuation date, {start:g}.",
            f"Give a set made at the valuation date, or set start = {labels[0]:g} to use this one as if it were.",
        )
    # Months written as rounded fractions of a year may add up to 0.9996.
    return np.where(np.abs(years - np.rint(years)) < 1e-3, np.rint(years), years)


def _economy(reading: Reading, economies: list[str]) -> str:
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
