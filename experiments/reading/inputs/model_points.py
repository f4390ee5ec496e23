"""Model points, and the pockets that their terms make."""

from dataclasses import replace
from datetime import date
from math import inf, nan
from pathlib import Path

import numpy as np

from experiments.reading.inputs import left_out, lines, lives, pockets, sizes, unit_linked
from experiments.reading.inputs.lapses import LapseTables
from experiments.reading.inputs.mortality import Mortality
from experiments.reading.tables.columns import Column, is_among
from experiments.reading.tables.grid import first_of
from experiments.reading.tables.problems import Problems
from experiments.reading.tables.raw import read_raw
from experiments.reading.tables.source import FileSource, TableSource
from experiments.reading.tables.stacking import stacked
from experiments.reading.tables.table import InputTable
from simulator.arrays import Flags, Floats
from simulator.fund.model_points import ModelPoints
from simulator.limits import MAX_POCKETS

COLUMNS = (
    lines.CONTRACT,
    pockets.POCKET,
    pockets.RESERVE,
    lives.AGE,
    lives.BIRTH_DATE,
    lives.years_since("entry_age", "age at entry, âge à la souscription, âge à l'adhésion"),
    lines.SEX,
    lives.years_since("seniority", "years in force, ancienneté, ancienneté fiscale"),
    lives.years_since(
        "subscription_date",
        "issue date, start date, date de souscription, date souscription, date d'effet, date d'adhésion",
    ),
    *pockets.TERMS,
    Column(
        "premium",
        "number",
        f"premiums, {pockets.PREMIUM_NAMES}",
        required=False,
        empty=0.0,
        low=0,
        over_a_year="adds",
        unlike=r"single|unique|initial|initiale|cumulative|cumule(?:e|s|es)?|nets?|nettes?",
        meaning="the yearly premium, before loading",
    ),
    pockets.years_left(
        "term",
        "remaining term, maturity, maturity date, end date, terme, date de terme, date terme, date du terme, "
        "échéance, date d'échéance, durée résiduelle, durée restante",
    ),
    pockets.years_left(
        "premium_years",
        "remaining premium years, premium end date, contract boundary, fin des versements, fin des primes, "
        "date de fin des versements, durée résiduelle des versements, durée restante des versements, "
        "frontière du contrat",
    ),
    pockets.POLICIES,
    *unit_linked.COLUMNS,
)
_EURO_TERMS = (pockets.GUARANTEE, pockets.PROFIT_SHARE, pockets.LOADING)
_BESIDE_UNITS = {column.name: replace(column, required=False, empty=nan) for column in _EURO_TERMS}
_BESIDE_UNITS["reserve"] = replace(pockets.RESERVE, required=False, empty=0.0)


def read_model_points(
    source: TableSource,
    folder: Path,
    problems: Problems,
    valuation_date: date,
    mortality: Mortality | None,
    lapses: LapseTables | None,
    *,
    unit: str = "",
    name_of_index: unit_linked.IndexNamer = str,
) -> ModelPoints | None:
    """None if a file has errors. Without one of the tables it is still checked, and None is returned."""
    parts = [_read_source(part, folder, problems, valuation_date, unit) for part in source.parts]
    parts = [part if part and _prepare(part, mortality, valuation_date.year, name_of_index) else None for part in parts]
    if any(part and "unit_value" in part for part in parts):
        for part in filter(None, parts):
            unit_linked.fill(part)
    if (table := stacked(parts)) is None:
        return None
    lines.check_identifiers(table)
    amounts = table["reserve"] + table.get_or("unit_value", 0.0)
    if amounts.sum() == 0:
        table.raw.error("Every reserve is 0.", "Give the reserves.", table.label("reserve"))
    if table.failed or lapses is None:
        return None
    behaviour_table = lapses.table_of(table)
    to_units, to_euro = ((rates.max(axis=(1, 2)) > 0)[behaviour_table] for rates in lapses.rates[2:])
    units = unit_linked.columns_of(table, to_units)
    linked = np.zeros(len(table), np.bool_) if units is None else units.index != ""
    _complete_euro_terms(table, linked & to_euro)
    if table.failed:
        return None
    _check_switches(table, lapses.file, linked, to_units, to_euro)
    totals = {name: table[name] for name in ("reserve", "policies") if name in table}
    grouped = pockets.grouped(table, pockets.net_terms(table, table.values), totals)
    if grouped is None or mortality is None:
        return None
    term, premium_years = _limits(table, amounts)
    points = ModelPoints(
        pockets=grouped[0],
        pocket=grouped[1],
        reserve=table["reserve"],
        premium=table.get_or("premium", 0.0),
        age=table["age"],
        female=table["sex"] == 1,
        seniority=table["seniority"],
        male_mortality=mortality.male,
        female_mortality=mortality.female,
        behaviour=lapses.rates,
        valuation_year=valuation_date.year,
        behaviour_table=behaviour_table if len(lapses.pockets) > 1 else None,
        term=term,
        premium_years=premium_years,
        policies=table.get("policies"),
        unit_columns=units,
    )
    if units is not None and (count := len(points.units.value)) > MAX_POCKETS:
        table.raw.error(
            f"There are {count:,} unit holdings; the limit is {MAX_POCKETS:,}.",
            "Each pocket, index and set of fees makes a holding: round the fees, or use fewer indices.",
            table.label("unit_value"),
        )
    left_out.check_contracts(table, parts, amounts, "model_points")
    return None if table.failed else points


def _read_source(source: FileSource, folder: Path, problems: Problems, today: date, unit: str) -> InputTable | None:
    """Beside units, the euros and their terms may be left out."""
    raw = read_raw(source, folder, problems, [name for column in COLUMNS for name in column.names], unit)
    if raw is None:
        return None
    changed = _BESIDE_UNITS if is_among(raw, unit_linked.VALUE) else {}
    table = InputTable(raw, [changed.get(column.name, column) for column in COLUMNS], today)
    return table if table.complete else None


def _prepare(table: InputTable, mortality: Mortality | None, year: int, name_of: unit_linked.IndexNamer) -> bool:
    """Give a source its `age` and `seniority` in completed years, whichever of their forms it has."""
    since = table.one_of("subscription_date", "seniority")
    born = table.one_of("birth_date", "age", "entry_age")
    if since is None or born is None:
        return False
    age = table[born] = lives.completed(table[born] + (table[since] if born == "entry_age" else 0))
    seniority = table[since] = lives.completed(table[since])
    table.warn((seniority > age) & (age >= 0), since, "The contract is older than its holder.", "Check both.")
    lives.check_ages(table, born, "sex", mortality, year)
    table.rename(born, "age")
    table.rename(since, "seniority")
    pockets.prepare(table)
    unit_linked.prepare(table, name_of)
    table["reserve"] = table.get_or("reserve", 0.0)
    table.values |= {column.name: table.get_or(column.name, nan) for column in _EURO_TERMS}
    held = table["reserve"].sum() + table.get_or("unit_value", 0.0).sum()
    sizes.check_premiums(table, "premium", table.get_or("premium", 0.0).sum(), held)
    if "term" in table:
        mend = 'Give the years that are left. If 0 stands for no term, set values.term = { "0" = "" }.'
        table.reject(table["term"] == 0, "term", "The term is 0.", mend)
    return True


def _complete_euro_terms(table: InputTable, switches: Flags) -> None:
    """Only a contract that can never hold euros may do without them."""
    if "unit_value" not in table:
        return
    holds = (table["reserve"] > 0) | (table.get_or("premium", 0.0) * (1 - table["premium_to_units"]) > 0)
    for name in (column.name for column in _EURO_TERMS):
        missing, mend = np.isnan(table[name]), f"Fill it in, or set columns.{name} or constants.{name}."
        for where, reason in ((holds, "holds or buys euros"), (switches & ~holds, "can switch to euros")):
            rows = missing & where if name in table.labels else first_of(missing & where)
            table.reject(rows, name, f"The contract {reason}, but has no {name}.", mend)
        table[name] = np.nan_to_num(table[name])


def _check_switches(table: InputTable, file: str, linked: Flags, to_units: Flags, to_euro: Flags) -> None:
    problems, reserve = table.raw.problems, table["reserve"]
    for name, given in (("to_units", to_units), ("to_euro", to_euro)):
        if given.any() and not (given & linked).any():
            message = f"The rates {name} are not used, because none of their contracts has units."
            problems.warning(file, message, "Give the model points a unit_index.")
    if (to_units & linked).any() and (stuck := reserve[to_units & ~linked].sum()):
        message = (
            f"Contracts with {stuck / reserve.sum():.1%} of the euro reserves have no unit_index, so never switch."
        )
        table.raw.notice(message)


def _limits(table: InputTable, amounts: Floats) -> tuple[Floats | None, Floats | None]:
    """Each point's term and its number of premiums, or None if no point has one."""
    term, years, premium = table.get_or("term", inf), table.get_or("premium_years", inf), table.get_or("premium", 0.0)
    if (past := term < 0).any():
        table.raw.warning(
            f"Contracts with {amounts[past].sum() / amounts.sum():.1%} of the book are past their term, and are paid "
            "at the end of year 1.",
            "If they are renewed each year, empty their term.",
            table.label("term"),
        )
    term, years = pockets.whole_years(term).clip(1), pockets.whole_years(years).clip(0)
    if endless := premium[np.isinf(years)].sum():
        table.raw.notice(
            f"Premiums of {endless:,.2f} a year have no contract boundary, so they go on while the contracts last.",
            "Solvency II counts only those within the boundary: give premium_years.",
        )
    return (term if np.isfinite(term).any() else None), (years if np.isfinite(years).any() else None)
