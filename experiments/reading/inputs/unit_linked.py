"""The unit-linked side of model points."""

from collections.abc import Callable
from dataclasses import replace
from math import nan

import numpy as np

from experiments.reading.inputs import pockets
from experiments.reading.tables.columns import Column
from experiments.reading.tables.grid import first_of
from experiments.reading.tables.header_units import says
from experiments.reading.tables.problems import quoted
from experiments.reading.tables.table import InputTable
from simulator.arrays import Flags, Floats, Texts, share_of
from simulator.errors import InputError
from simulator.fund.model_points import UnitColumns

IndexNamer = Callable[[str], str]
"""From a file's name for an index to the fund's. It raises InputError if there is none."""


def _optional(name: str, synonyms: str) -> Column:
    return Column(name, "number", synonyms, required=False, empty=0.0, low=0, is_recent=True)


def _yearly_rate(name: str, synonyms: str) -> Column:
    return replace(_optional(name, synonyms), kind="rate", high=0.1, doubtful_above=0.05)


VALUE = replace(
    _optional(
        "unit_value",
        "unit reserve, unit reserves, unit-linked, unit-linked value, unit-linked reserve, ul reserve, uc, pm uc, "
        "pm en uc, encours uc, épargne uc, provision uc, provision mathématique uc, provisions mathématiques uc, "
        "montant uc, unités de compte, pm unités de compte, encours unités de compte",
    ),
    unlike=r"fonds (?:en )?(?:euros?|€)|euro funds?|hors uc|liquidative|nav",
    meaning="the value of all the row's units",
)
_TERMS = (
    _yearly_rate(
        "unit_fee",
        "unit loading, unit management fee, chargement uc, chargements uc, chargement sur encours uc, frais uc, "
        "frais de gestion uc, taux de chargement uc",
    ),
    _yearly_rate("unit_rebate", "rebate, rebates, rétrocession, rétrocessions, rétrocessions uc, taux de rétrocession"),
    _yearly_rate("unit_commission", "commission uc, commissions uc, commission sur encours uc, taux de commission uc"),
)
COLUMNS = (
    VALUE,
    Column(
        "unit_index",
        "text",
        "unit fund, indice uc, support uc, type uc, type d'uc, classe uc, fonds uc",
        required=False,
        empty="",
        is_recent=True,
    ),
    *_TERMS,
    _optional("death_floor", "gmdb, minimum death benefit, garantie plancher, plancher, capital plancher"),
    replace(
        _optional("premium_to_units", "premium unit share, part uc des primes, part uc des versements"),
        kind="rate",
        empty=nan,
        high=1,
    ),
)


def prepare(table: InputTable, name_of: IndexNamer) -> None:
    """Check a source's units, and give it every column of theirs if it has any."""
    if not any(column.name in table for column in COLUMNS):
        return
    _read_once(table)
    value, floor, given = table.get_or("unit_value", 0.0), table.get_or("death_floor", 0.0), table.values.keys()
    reserve, index = table.get_or("reserve", 0.0), table.get_or("unit_index", "")
    share = table.get_or("premium_to_units", nan)
    present = share_of(value, value + reserve) if "reserve" in given else np.ones(len(table))
    share = np.where(np.isnan(share), present, share)
    buys = share * table.get_or("premium", 0.0) > 0
    mend = 'Give a column unit_index, or one index for all, such as constants.unit_index = "diversified".'
    if "unit_index" in given:
        table.reject(((value > 0) | buys) & (index == ""), "unit_index", "The units have no index.", mend)
        index = _named(table, index, name_of)
    elif (value > 0).any() or buys.any():
        table.raw.error(
            "The units have no index.", mend, table.label("unit_value" if value.any() else "premium_to_units")
        )
    if value.sum() > 0 and not {"unit_fee"} & {*given, *table.raw.source.columns}:
        table.raw.warning(
            "The units pay no fee.", "Give it with columns.unit_fee or constants.unit_fee, even if it is 0."
        )
    if "unit_value" not in table.raw.source.columns and 0 < value.max() <= 1 and reserve.mean() > 10:
        label = table.label("unit_value")
        mend = f"If they are amounts, set columns.unit_value = {quoted(label)}. Otherwise give the amounts."
        table.raw.error("No value is over 1, so these look like flags or shares.", mend, label)
    _check_floors(table, floor, value, reserve)
    _check_reserve_is_in_euros(table, value, reserve)
    table.values |= {column.name: table.get_or(column.name, 0.0) for column in _TERMS}
    table.values |= {"unit_value": value, "unit_index": index, "death_floor": floor, "premium_to_units": share}


def fill(table: InputTable) -> None:
    """For a source in euros alone, beside one with units."""
    for column in COLUMNS:
        table[column.name] = table.get_or(column.name, "" if column.kind == "text" else 0.0)


def _read_once(table: InputTable) -> None:
    """A column that the study names for the units is not the reserve in euros too, whatever its header."""
    if "reserve" not in table or table.label("reserve") not in table.label("unit_value").split(" × "):
        return
    if table.label("reserve") == table.label("unit_value") and "reserve" not in table.raw.source.columns:
        del table.values["reserve"]
    else:
        mend = "Give the euros alone in columns.reserve, such as the total times their share, or [] for none."
        table.raw.error("The column would count both as euros and as units.", mend, table.label("reserve"))


def _named(table: InputTable, index: Texts, name_of: IndexNamer) -> Texts:
    words, word = np.unique(index, return_inverse=True)
    names, refused = words.tolist(), 0
    for at, name in enumerate(words.tolist()):
        try:
            names[at] = name and name_of(name)
        except InputError as error:
            table.reject(first_of(word == at), "unit_index", f"{quoted(name)} is no index that is known.", str(error))
            if (refused := refused + 1) == 5:
                break
    return np.asarray(np.array(names)[word])


def _check_floors(table: InputTable, floor: Floats, value: Floats, reserve: Floats) -> None:
    mend = "The floor is the least that the units pay on death, without the euros. Give it as an amount."
    if floor.any() and np.isin(floor, (0, 1)).all() and "death_floor" not in table.raw.source.units:
        confirm = "To multiply an amount by this flag, list both in columns.death_floor."
        table.raw.error("Every floor is 0 or 1.", f"{mend} {confirm}", table.label("death_floor"))
        return
    table.reject((floor > 0) & (value == 0), "death_floor", "There is a death floor, but no units.", mend)
    mixed = (floor > 0) & (value > 0) & (reserve > 0)
    if floor[mixed].sum() > value[mixed].sum() + reserve[mixed].sum() / 2:
        message = (
            f"Contracts with euros too have floors of {floor[mixed].sum():,.2f} for units of "
            f"{value[mixed].sum():,.2f}, so the floors may cover the whole contract."
        )
        table.raw.warning(message, mend, table.label("death_floor"))


def _check_reserve_is_in_euros(table: InputTable, value: Floats, reserve: Floats) -> None:
    label, held = table.label("reserve"), value > 0
    if not held.any() or says(label, r"euros?|eur|€|hors uc") or not (reserve[held] >= value[held]).all():
        return
    # Contracts in units alone give it away: their total is their units.
    if says(label, "totale?s?") or (reserve[held] == value[held]).any() or held.sum() >= 50:
        message = "It is read as the euros alone, but it is never below the units, so it may include them."
        table.raw.warning(message, "If it does, give a column of the euros alone.", label)


def columns_of(table: InputTable, switches_in: Flags) -> UnitColumns | None:
    """A point that can never hold units loses its index, so that it makes no holding."""
    if "unit_value" not in table:
        return None
    value, share = table["unit_value"], table["premium_to_units"]
    holds = (value > 0) | (share * table.get_or("premium", 0.0) > 0) | switches_in
    index = np.where(holds, table["unit_index"], "")
    if "unit_value" not in table.labels and (idle := table["reserve"][~holds & (table["unit_index"] != "")].sum()):
        message = (
            f"Rows with {idle / table['reserve'].sum():.1%} of the book have an index, but are read as euros alone."
        )
        table.raw.warning(message, "Name their units with columns.unit_value.", table.label("unit_index"))
    fee, rebate, commission = (table[column.name].round(pockets.DECIMALS) for column in _TERMS)
    return (
        UnitColumns(index, value, table["death_floor"], fee, rebate, commission, share) if (index != "").any() else None
    )
