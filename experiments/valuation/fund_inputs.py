"""From a study's files to its fund and curves, with every problem collected."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from experiments.reading.inputs.bonds import read_bonds
from experiments.reading.inputs.curves import read_curves
from experiments.reading.inputs.equities import no_equities, read_equities
from experiments.reading.inputs.hedges import HeldHedges, read_hedges
from experiments.reading.inputs.inventory import Inventory, read_inventory
from experiments.reading.inputs.sizes import check_own_funds
from experiments.reading.tables.problems import Problems
from experiments.reading.tables.version_1 import read_for_version_1
from experiments.settings.file import tables_in
from experiments.settings.fund_study import Study
from experiments.valuation.book_inputs import names_recent_columns, read_book
from experiments.valuation.hedge_market import put_index
from experiments.valuation.unit_index_names import check_indices, described_indices, indices_to_read
from simulator.curves.curve import Curve, RiskFreeCurves
from simulator.errors import InputError, suggest
from simulator.fund.fund import Fund
from simulator.fund.hedges import Hedges
from simulator.fund.holdings import ASSET_CLASSES, BOND_CLASSES, CASH, Bonds, Equities
from simulator.fund.ladders import unit_values
from simulator.fund.liabilities import POOLED, Book, Liabilities, parts_of
from simulator.fund.model_points import ModelPoints
from simulator.limits import LONGEST_BOND, LONGEST_PURCHASE
from simulator.scenarios.hedge_prices import PUT
from simulator.scenarios.risk_neutral import RiskNeutralModel
from simulator.solvency.rates import curves_under, shocked_curves
from simulator.solvency.rules import SolvencyRules, rules_for

if TYPE_CHECKING:
    from experiments.reading.scenario_files.supplied import Supplied

UNIT_GAP = 0.01
"""Between units and their assets, beyond which there is a warning."""


class Inputs(NamedTuple):
    """Each is None if its files have errors. A fund is kept even if its books do not balance."""

    fund: Fund | None
    curves: RiskFreeCurves | None
    bonds: Bonds | None
    equities: Equities | None
    liabilities: Liabilities | None
    inventory: Inventory
    held: HeldHedges | None


def read_files(study: Study, problems: Problems, *, scenarios: bool = True) -> tuple[Inputs, Supplied | None]:
    """The fund's files, and with `scenarios` those of its scenarios, as the study's format version allows."""

    def read(met: Problems) -> tuple[Inputs, Supplied | None]:
        inputs = read_inputs(study, met)
        return inputs, _read_scenarios(study, inputs, met) if scenarios else None

    return read_for_version_1(read, problems) if _may_be_of_release_1(study) else read(problems)


def _may_be_of_release_1(study: Study) -> bool:
    """Whether it has format version 1, and nothing shows that its files were prepared for a later release."""
    expenses, both = study.expenses, study.model_points and study.run_off
    later = (study.annuities, study.inventory, study.hedges, study.unit_indices, expenses.per_policy, expenses.on_units)
    is_old = all(source.is_of_version_1 for source in tables_in(study))
    return is_old and not (any(later) or both or names_recent_columns(study))


def read_inputs(study: Study, problems: Problems) -> Inputs:
    folder, date, unit = study.folder, study.valuation_date, study.unit
    curves = read_curves(study.curve, folder, problems, date)
    inventory = read_inventory(study.inventory, folder, problems, date, curves.basic if curves else None, unit)
    bonds = read_bonds(study.bonds, folder, problems, date, unit=unit, inventoried=inventory.bonds)
    equities = read_equities(study.equities, folder, problems, unit=unit, inventoried=inventory.equities)
    namer, arguments = partial(put_index, study, equities or no_equities()), (folder, problems, date, study.years)
    held = read_hedges(study.hedges, *arguments, unit=unit, inventoried=inventory.hedges, name_of_index=namer)
    if inventory.failed:
        bonds = equities = None
    liabilities = read_book(study, equities or no_equities(), problems)
    if liabilities is not None and not inventory.failed:
        _reconcile_units(inventory, liabilities, problems)
    fund = (
        _fund(study, bonds, equities, held.hedges, inventory.cash, liabilities, problems)
        if bonds and equities and held and liabilities
        else None
    )
    if curves is not None and (shift := study.curve.shift):
        valuation, basic = (Curve(curve.rates + shift) for curve in (curves.valuation, curves.basic))
        if fund is not None:
            fund = _revalued(fund, curves.valuation, valuation, study.scenarios.expected_inflation)
            bonds, equities, liabilities = fund.bonds, fund.equities, fund.liabilities
        curves = replace(curves, valuation=valuation, basic=basic)
    return Inputs(fund, curves, bonds, equities, liabilities, inventory, held)


def rules_and_curves(study: Study, curves: RiskFreeCurves) -> tuple[SolvencyRules, RiskFreeCurves]:
    """The study's rule set, and the curves extrapolated as it asks."""
    rules = rules_for(study.valuation_date, study.solvency.rules)
    return rules, curves_under(rules, curves, study.valuation_date, study.solvency)


def _read_scenarios(study: Study, inputs: Inputs, problems: Problems) -> Supplied | None:
    """The study's scenario files. None if they have errors, or if it generates its scenarios."""
    settings, lines = study.scenarios, inputs.equities or no_equities()
    indices = sorted(set(lines.index.tolist()))
    needed, optional = indices_to_read(inputs.fund) if inputs.fund else ([], [])
    if inputs.held is not None:
        needed += inputs.held.hedges.index[inputs.held.hedges.kind == PUT].tolist()
    if settings.source is None:
        for name in (name for name in indices if name not in settings.volatilities):
            message = (
                f"Line {lines.identifier[lines.index == name][0]} follows the index '{name}', which has no volatility."
            )
            mend = f"Add it, or correct the line. There are: {', '.join(settings.volatilities) or 'none'}."
            problems.error("scenarios.volatilities", message, mend)
        unused = settings.volatilities.keys() - {*indices, *needed, *optional, *RiskNeutralModel().volatilities}
        for name in sorted(unused) if inputs.fund is not None and indices else ():
            problems.warning(f"scenarios.volatilities.{name}", "No line follows this index.", suggest(name, indices))
        if inputs.fund is not None:
            check_indices(study, inputs.fund, settings.volatilities, problems)
        return None
    from experiments.reading.scenario_files.series import Needs
    from experiments.reading.scenario_files.supplied import read_supplied

    needs = Needs(
        years=study.years,
        maturities=inputs.fund.maturities_needed(study.years) if inputs.fund else max(study.years, LONGEST_PURCHASE),
        indices=sorted({*indices, *needed}),
        optional_indices=optional,
        valuation_date=study.valuation_date,
        expected_inflation=settings.expected_inflation,
    )
    targets = None
    if inputs.curves is not None:
        rules, curves = rules_and_curves(study, inputs.curves)
        targets = (curves.valuation, *shocked_curves(curves, rules, study.solvency))
    supplied = read_supplied(settings.source, study.folder, problems, needs, targets, study.curve.shift)
    if supplied is not None:
        problems.notice(settings.source.file, supplied.use(settings.paths, settings.held_out_paths))
        if inputs.fund is not None:
            check_indices(study, inputs.fund, supplied.central.indices, problems)
    return supplied


def _fund(
    study: Study,
    bonds: Bonds,
    equities: Equities,
    hedges: Hedges,
    cash: float,
    liabilities: Liabilities,
    problems: Problems,
) -> Fund:
    books = study.fund
    fund = Fund(
        bonds,
        equities,
        liabilities,
        books.cash + cash,
        books.own_funds,
        books.ppe,
        books.capitalisation_reserve,
        books.pre,
        study.expenses,
        study.crediting,
        study.dynamic_lapses,
        study.provisions,
        study.allocation,
        books.legal_debit,
        books.own_funds_run_off,
        cash_to_invest=books.cash_to_invest,
        unit_indices=described_indices(study, equities, liabilities.units.index.tolist()),
        conventions=study.conventions,
        credit=study.credit,
        hedges=hedges,
        hedging=study.hedging,
    )
    try:
        fund.check_balance()
    except InputError as error:
        problems.error("fund", str(error))
    check_own_funds(fund, problems)
    _check_allocation(fund, problems)
    _check_clauses(fund, problems)
    return fund


def _reconcile_units(inventory: Inventory, liabilities: Liabilities, problems: Problems) -> None:
    """The inventory's unit-linked assets are left out, because the units stand for them."""
    assets, units = inventory.unit_linked, float(liabilities.units.value.sum())
    message = f"The assets of unit-linked contracts are worth {assets:,.2f}, and the contracts' units {units:,.2f}."
    if assets and not units:
        share = assets / (assets + liabilities.pockets.reserve.sum())
        mend = "Give the model points a unit_value."
        problems.warning("inventory", f"{message} So {share:.1%} of the book is left out.", mend)
    elif assets and abs(assets - units) > UNIT_GAP * units:
        mend = "The model assumes that assets match the units exactly. Check that both cover the same contracts."
        problems.warning("inventory", f"{message} They differ by {assets / units - 1:+.1%}.", mend)
    elif assets:
        problems.notice("inventory", f"{message} The model assumes that assets match the units exactly.")


def _check_clauses(fund: Fund, problems: Problems) -> None:
    pockets = fund.liabilities.pockets
    terms = np.column_stack([pockets.profit_share, pockets.loading, pockets.carries_losses])
    in_units_alone = (pockets.reserve == 0) & (pockets.profit_share == 0)
    if len(np.unique(terms[(pockets.clause == POOLED) & ~in_units_alone], axis=0)) > 1:
        problems.notice(
            "clause",
            "Pockets with different terms are pooled, so one may be credited less than its own contract gives.",
            "If a contract does not allow that, give it the clause immediate or earmarked.",
        )


def _check_allocation(fund: Fund, problems: Problems) -> None:
    values, allocation = fund.market_values, fund.allocation
    pockets = fund.liabilities.pockets
    if not values.any() and not pockets.reserve[pockets.is_annuity == 0].any():
        return
    if values.sum() <= 0:
        problems.error("fund", "The assets are worth nothing.", "Give [inventory], [bonds], [equities] or fund.cash.")
        return
    for kind, name in enumerate(ASSET_CLASSES):
        low, high = allocation.corridors.get(name, (0.0, 1.0))
        weight, wanted = values[kind] / values.sum(), low or (allocation.investment or {}).get(name)
        if BOND_CLASSES <= kind < CASH and not weight and wanted:
            mend = f"Add a line of that class, or take {name} out of the corridors and weights."
            problems.error("allocation", f"It asks for {name}, but the fund has no such line to buy.", mend)
        elif not low <= weight <= high:
            message = (
                f"The class starts at {weight:.1%}, outside its corridor, so the fund will buy or sell it in year 1."
            )
            problems.warning(f"allocation.corridors.{name}", message)


def _revalued(fund: Fund, central: Curve, shifted: Curve, inflation: float) -> Fund:
    """The fund with its bonds, and the lines and units that stand for bonds, at their value on the shifted curve."""
    before, after = central.prices(LONGEST_BOND), shifted.prices(LONGEST_BOND)
    terms = np.arange(LONGEST_BOND + 1)
    old, new = (unit_values(fund.bonds, p[1:], (p * (1 + inflation) ** terms)[1:]) for p in (before, after))
    fund = replace(fund, bonds=replace(fund.bonds, market_value=fund.bonds.market_value * new / old))
    if fund.unit_mixes:
        moves = {name: 1 + mix.bonds * (after / before - 1)[mix.duration] for name, mix in fund.unit_mixes.items()}
        fund = replace(fund, liabilities=Book(tuple(_units_moved(part, moves) for part in parts_of(fund.liabilities))))
    lines = fund.equities
    if lines.shock_class is None or lines.duration is None:
        return fund
    duration = np.where(lines.shock_class == "bond", lines.duration, 0.0)
    move = np.exp(np.interp(duration, terms, np.log(after / before)))
    return replace(fund, equities=replace(lines, market_value=lines.market_value * move))


def _units_moved(part: Liabilities, moves: dict[str, float]) -> Liabilities:
    """`moves` has a factor for each index. Death floors stay."""
    if not isinstance(part, ModelPoints) or (units := part.unit_columns) is None:
        return part
    factors = np.array([moves.get(name, 1.0) for name in units.index.tolist()])
    return replace(part, unit_columns=replace(units, value=units.value * factors))
