"""What `check` shows of the contracts: pockets, units and annuities."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from experiments.studies.check.section import Rows, Section, section_of
from experiments.valuation.unit_index_names import holds
from experiments.valuation.units import Unit
from simulator.arrays import Floats, Integers
from simulator.fund.annuities import Annuities
from simulator.fund.fund import Fund
from simulator.fund.liabilities import CLAUSES, Liabilities, parts_of
from simulator.fund.model_points import ModelPoints

Columns = dict[str, NDArray[Any]]
_NAMES: dict[Unit, str] = {
    "amount": "reserve units death_floor floor_above_units annuities computed_reserve",
    "count": "points lines policies guarantee_years",
    "ratio": "profit_share share_of_units deferred mean_reversion with_a_term",
    "rate": "guarantee later_guarantee loading surrender_charge commission last_credited_rate first_year_exits fee "
    "rebate technical_rate",
}
_UNITS = {name: unit for unit, names in _NAMES.items() for name in names.split()}


def contract_summaries(book: Liabilities, fund: Fund | None) -> dict[str, Callable[[], Section]]:
    makers: dict[str, Callable[[], Section]] = {"pockets": partial(_pockets, book)}
    if len(book.units.value):
        makers["units"] = partial(_units, book, fund)
    for part in parts_of(book):
        if isinstance(part, Annuities):
            makers["annuities"] = partial(_annuities, part)
    return makers


def _pockets(book: Liabilities) -> Section:
    """A term that no pocket has gets no column."""
    pockets, units, parts = book.pockets, book.units, parts_of(book)
    columns: Columns = {"pocket": pockets.name, "reserve": pockets.reserve}
    in_units = np.bincount(units.pocket, units.value, len(pockets.name))
    if in_units.any():
        columns["units"] = in_units
    lives = [_lives(part) for part in parts]
    for name in dict.fromkeys(name for each in lives for name in each):
        gaps = (np.full(len(part.pockets.name), np.nan) for part in parts)
        columns[name] = np.concatenate([each.get(name, gap) for each, gap in zip(lives, gaps, strict=True)])
    columns["guarantee"] = pockets.guarantee
    if (ends := np.isfinite(pockets.guarantee_years)).any():
        columns |= {
            name: np.where(ends, getattr(pockets, name), np.nan) for name in ("guarantee_years", "later_guarantee")
        }
    columns |= {"profit_share": pockets.profit_share, "loading": pockets.loading}
    for name in ("surrender_charge", "commission", "last_credited_rate", "policies"):
        if np.nan_to_num(getattr(pockets, name)).any():
            columns[name] = getattr(pockets, name)
    if pockets.clause.any() or pockets.carries_losses.any() or pockets.priority.any():
        columns["clause"] = np.array(CLAUSES)[pockets.clause.astype(int)]
        columns |= {"carries_losses": pockets.carries_losses > 0, "priority": pockets.priority.astype(int)}
    first_year = book.run_off(1)
    leaving = np.bincount(units.pocket, units.value * first_year.units.exits.rate[:, 0], len(in_units))
    alone = (pockets.reserve == 0) & (in_units > 0)
    columns["first_year_exits"] = np.divide(leaving, in_units, out=first_year.exit_rate[:, 0].copy(), where=alone)
    note = "Guarantees are net of the loading. Exits are those of the euros, or of the units if a pocket has no euros."
    return _section("Pockets", columns, note if in_units.any() else "")


def _lives(part: Liabilities) -> Columns:
    if not isinstance(part, ModelPoints | Annuities):
        return {}
    units = part.unit_columns if isinstance(part, ModelPoints) else None
    amounts = part.reserve + (0.0 if units is None else units.value)
    columns: Columns = {"points": np.bincount(part.pocket), "mean_age": _mean(part.pocket, part.age, amounts)}
    if isinstance(part, ModelPoints) and part.term is not None:
        ends = np.isfinite(part.term)
        columns["with_a_term"] = _mean(part.pocket, ends, amounts)
        columns["mean_term"] = _mean(part.pocket, np.where(ends, part.term, 0), amounts * ends)
    return columns


def _units(book: Liabilities, fund: Fund | None) -> Section:
    units = book.units
    names, index = np.unique(units.index, return_inverse=True)
    value = np.bincount(index, units.value)
    columns: Columns = {"index": names, "units": value, "share_of_units": value / (value.sum() or np.nan)}
    columns |= {name: _mean(index, getattr(units, name), units.value) for name in ("fee", "rebate", "commission")}
    if units.floor.any():
        columns["death_floor"] = np.bincount(index, units.floor)
        columns["floor_above_units"] = np.bincount(index, units.floor_excess)
    if fund is not None:
        columns["holds"] = np.array([holds(fund.unit_mixes[name]) for name in names])
    share = value.sum() / (value.sum() + book.pockets.reserve.sum())
    return _section("Units, by index", columns, f"Units are {share:.1%} of the book. Rates are weighted by value.")


def _annuities(part: Annuities) -> Section:
    pocket = part.pocket
    columns: Columns = {
        "pocket": part.pockets.name,
        "lines": np.bincount(pocket),
        "annuities": np.bincount(pocket, part.annuity),
        "reserve": part.pockets.reserve,
        "computed_reserve": np.bincount(pocket, part.computed_reserve),
        "technical_rate": part.pockets.guarantee,
        "mean_age": _mean(pocket, part.age, part.annuity),
        "deferred": _mean(pocket, part.deferral > 0, part.annuity),
        "mean_reversion": _mean(pocket, part.reversion, part.annuity),
    }
    return _section("Annuities", columns, "Annuities are yearly amounts, and weight the means and the share deferred.")


def _mean(group: Integers, values: NDArray[Any], weights: Floats) -> Floats:
    total = np.bincount(group, weights)
    return np.asarray(np.bincount(group, weights * values) / np.where(total > 0, total, np.nan))


def _section(title: str, columns: Mapping[str, NDArray[Any]], note: str) -> Section:
    values = zip(*(column.tolist() for column in columns.values()), strict=True)
    rows: Rows = [dict(zip(columns, row, strict=True)) for row in values]
    return section_of(title, rows, {name: _UNITS[name] for name in columns if name in _UNITS}, note)
