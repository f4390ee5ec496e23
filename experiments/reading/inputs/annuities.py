"""Annuities, in payment or deferred."""

from dataclasses import replace
from datetime import date
from math import nan
from pathlib import Path

import numpy as np

from experiments.reading.inputs import left_out, lines, lives, pockets
from experiments.reading.inputs.mortality import Mortality
from experiments.reading.tables.columns import Column
from experiments.reading.tables.problems import Problems
from experiments.reading.tables.source import TableSource
from experiments.reading.tables.stacking import read_parts, stacked
from experiments.reading.tables.table import InputTable
from simulator.fund.annuities import Annuities

TOTAL_GAP, LINE_GAP = 0.1, 0.3
"""Between given and computed reserves, beyond which there is a warning."""
COLUMNS = (
    lines.CONTRACT,
    pockets.POCKET,
    Column(
        "annuity",
        "number",
        "annual annuity, annuity amount, pension, rente, rente annuelle, montant de la rente, montant de rente, "
        "montant rente, arrérage, arrérages, arrérage annuel",
        low=0,
        over_a_year="adds",
    ),
    lives.AGE,
    lives.BIRTH_DATE,
    lines.SEX,
    replace(
        pockets.GUARANTEE,
        name="technical_rate",
        synonyms="technical interest rate, taux technique, taux d'intérêt technique, tx technique",
        last_resort="guarantee, tmg",
        own_words="",
        unlike="gross|bruts?",
        meaning="net of the loading",
    ),
    pockets.PROFIT_SHARE,
    pockets.LOADING,
    pockets.CLAUSE,
    replace(pockets.RESERVE, required=False, empty=nan, last_resort="pm rente, pm de rente, annuity reserve"),
    Column(
        "deferral",
        "years",
        "deferment, deferred period, différé, durée du différé, date de liquidation",
        required=False,
        empty=0.0,
        high=lives.OLDEST,
    ),
    Column("reversion", "rate", "reversion rate, taux de réversion, taux réversion", False, 0.0, 0, 1),
    replace(
        lives.AGE,
        name="spouse_age",
        synonyms="âge conjoint, âge du conjoint, âge réversataire, âge du réversataire",
        empty=nan,
    ),
    replace(
        lives.BIRTH_DATE,
        name="spouse_birth_date",
        synonyms="spouse date of birth, date de naissance conjoint, date de naissance du conjoint, "
        "date de naissance du réversataire",
        empty=nan,
    ),
    replace(
        lines.SEX,
        name="spouse_sex",
        synonyms="spouse gender, sexe conjoint, sexe du conjoint, sexe réversataire, sexe du réversataire",
        required=False,
        empty=nan,
    ),
    replace(pockets.POLICIES, last_resort="nombre de rentes, nombre de rentiers, nombre de têtes, annuitants"),
)
_NO_SEX = len(lines.SEX.choices)


def read_annuities(
    source: TableSource,
    folder: Path,
    problems: Problems,
    valuation_date: date,
    mortality: Mortality | None,
    reserving: Mortality | None,
    *,
    unit: str = "",
) -> Annuities | None:
    """None if a file has errors. Without one of the tables it is still checked, and None is returned."""
    tables = {"mortality": mortality} | ({} if reserving is mortality else {"reserving": reserving})
    parts = read_parts(source, folder, problems, COLUMNS, valuation_date, unit=unit)
    table = stacked([part if part and _prepare(part, tables, valuation_date.year) else None for part in parts])
    if table is None:
        return None
    lines.check_identifiers(table)
    if table["annuity"].sum() == 0:
        table.raw.error("Every annuity is 0.", "Give their yearly amounts.", table.label("annuity"))
    terms = {name: table.get_or(name, 0.0) for name in ("profit_share", "loading", "clause")}
    nothing = np.zeros(len(table))
    terms |= {"guarantee": table["technical_rate"], "premium_loading": nothing}
    grouped = None if table.failed else pockets.grouped(table, terms, {"reserve": nothing}, "annuities")
    if grouped is None or mortality is None or reserving is None:
        return None
    annuities = Annuities(
        terms=grouped[0],
        pocket=grouped[1],
        annuity=table["annuity"],
        age=table["age"],
        female=table["sex"] == 1,
        deferral=pockets.whole_years(table["deferral"]).clip(0).astype(np.int64),
        reversion=table["reversion"],
        spouse_age=table["spouse_age"],
        spouse_female=table["spouse_sex"] == 1,
        mortality=mortality,
        reserving=reserving,
        valuation_year=valuation_date.year,
        book_reserve=table.get("reserve"),
        policies=table.get("policies"),
    )
    _check_reserves(table, annuities)
    left_out.check_contracts(table, parts, annuities.reserve, "annuities")
    return None if table.failed else annuities


def _prepare(table: InputTable, tables: dict[str, Mortality | None], year: int) -> bool:
    if (born := table.one_of("birth_date", "age")) is None:
        return False
    pockets.scale_policies(table)
    table[born] = lives.completed(table[born])
    table.rename(born, "age")
    spouse_born = [name for name in ("spouse_birth_date", "spouse_age") if name in table]
    if spouse_born:
        table.rename(table.one_of(*spouse_born) or "", "spouse_age")
    spouse_age, spouse_sex = table.get_or("spouse_age", nan), table.get_or("spouse_sex", _NO_SEX)
    if "reversion" not in {*table.values, *table.raw.source.columns} and not np.isnan(spouse_age).all():
        table.raw.warning("Spouses are given, but no reversion.", "Give columns.reversion or constants.reversion.")
    table.values |= {name: table.get_or(name, 0.0) for name in ("deferral", "reversion")}
    reverts = table["reversion"] > 0
    for name, missing in (("spouse_age", np.isnan(spouse_age)), ("spouse_sex", spouse_sex == _NO_SEX)):
        mend = f"Give it on each such row, or name its column with columns.{name}."
        table.reject(reverts & missing, name, f"The annuity has a reversion, but no {name}.", mend)
    table.values |= {"spouse_age": np.where(reverts, lives.completed(spouse_age), -1), "spouse_sex": spouse_sex}
    for kind, rates in tables.items():
        for age, sex in (("age", "sex"), ("spouse_age", "spouse_sex")):
            lives.check_ages(table, age, sex, rates, year, kind)
    return True


def _check_reserves(table: InputTable, annuities: Annuities) -> None:
    computed, given = annuities.computed_reserve, annuities.reserve
    if annuities.book_reserve is None:
        table.raw.notice(f"The reserves are computed at the technical rates: {computed.sum():,.2f}.")
        return

    def gap(at: int) -> str:
        return f"The reserve is {given[at]:,.2f}, but the payments are worth {computed[at]:,.2f}."

    table.reject((given > 0) != (computed > 0), "reserve", gap, "Correct the row, or empty the cell to compute it.")
    if table.failed or not computed.any():
        return
    mend = (
        "Check that annuities are yearly and in the unit of the reserves, and give your table in annuities.reserving."
    )
    total = given.sum() / computed.sum() - 1
    message = (
        f"The reserves are {given.sum():,.2f}, against {computed.sum():,.2f} on the reserving table ({total:+.1%}). "
        "The difference comes into the technical result as the annuities run off."
    )
    if abs(total) > TOTAL_GAP:
        table.raw.warning(message, mend, table.label("reserve"))
    else:
        table.raw.notice(message, column=table.label("reserve"))
        table.warn(np.abs(given - computed) > LINE_GAP * computed, "reserve", gap, mend)
