"""What `check` shows of the inputs, for an actuary to set against the books. Each part needs only its own files."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from experiments.output.results.table import label
from experiments.output.sections.hedge_list import hedge_rows, hedge_table
from experiments.reading.inputs.bonds import no_bonds
from experiments.reading.inputs.equities import no_equities
from experiments.reading.tables.problems import Problems
from experiments.search.genomes import batch_of
from experiments.settings.fund_study import Study
from experiments.studies.check.contracts import contract_summaries
from experiments.studies.check.section import Rows, Section, section_of
from experiments.valuation.fund_inputs import Inputs, rules_and_curves
from experiments.valuation.model import Model
from experiments.valuation.units import Unit
from simulator.curves.curve import RiskFreeCurves
from simulator.errors import InputError
from simulator.fund.conventions import Conventions
from simulator.fund.fund import Fund
from simulator.fund.guaranteed_flows import guaranteed_flows
from simulator.fund.holdings import ASSET_CLASSES, BOND_CLASSES, CASH
from simulator.fund.ladders import build_ladders
from simulator.fund.opening import open_fund
from simulator.limits import LONGEST_BOND, LONGEST_PURCHASE
from simulator.scenarios.paths import Scenarios
from simulator.scenarios.risk_neutral import certainty_equivalent, generate
from simulator.solvency.rules import SolvencyRules

if TYPE_CHECKING:
    from experiments.reading.scenario_files.supplied import Supplied

_NUDGE = 1e-6
_DECIMALS = 8
"""Of a difference, so that the rounding of sums shows as 0."""


def input_summaries(
    study: Study, inputs: Inputs, supplied: Supplied | None, problems: Problems, model: Model | None
) -> dict[str, Section]:
    """Every section that the sound files allow. What stops one is added to `problems`."""
    makers: dict[str, Callable[[], Section]] = {"assets": partial(_assets, study, inputs)}
    if study.inventory is not None:
        units: dict[str, Unit] = {"row": "count", "market_value": "amount"}
        makers["not_modelled"] = partial(
            section_of, "Assets that are not modelled", inputs.inventory.not_modelled, units
        )
    if inputs.fund is not None:
        makers["balance"] = partial(_balance, inputs.fund)
    if model is not None and inputs.held and (rows := hedge_rows(model.fund, batch_of(model, [model.baseline]))):
        makers["hedges"] = partial(_hedges, rows, inputs.held.stated_values.tolist())
    if inputs.liabilities is not None:
        makers |= contract_summaries(inputs.liabilities, inputs.fund)
    if inputs.curves is not None:
        rules, curves = rules_and_curves(study, inputs.curves)
        path = certainty_equivalent(study.scenarios, curves.valuation, years=study.years, maturities=LONGEST_BOND)
        fund = inputs.fund and replace(inputs.fund, own_funds=inputs.fund.own_funds + _imbalance(inputs.fund))
        makers["durations"] = partial(_durations, inputs, fund, path)
        if fund is not None:
            makers["not_computed"] = partial(_not_computed, study, fund, path, curves, rules)
        if supplied is not None or study.scenarios.source is None:
            makers["martingales"] = partial(_martingales, study, curves, supplied, problems)
    sections = {}
    for name, make in makers.items():
        try:
            sections[name] = make()
        except InputError as error:
            problems.error("study", str(error))
    return sections


def _assets(study: Study, inputs: Inputs) -> Section:
    bonds, lines = inputs.bonds or no_bonds(), inputs.equities or no_equities()
    cash = study.fund.cash + inputs.inventory.cash
    kinds = np.r_[bonds.asset_class, lines.asset_class, CASH]
    book = np.r_[bonds.book_value, lines.book_value - lines.pdd, cash]
    market = np.r_[bonds.market_value, lines.market_value, cash]
    parts = {name: kinds == kind for kind, name in enumerate(ASSET_CLASSES) if kind in kinds}
    complete = inputs.bonds is not None and inputs.equities is not None
    rows = [
        {
            "class": name,
            "lines": int((held & (kinds != CASH)).sum()),
            "book_value": float(book[held].sum()),
            "market_value": float(market[held].sum()),
            "unrealised_gain": round(float((market - book)[held].sum()), _DECIMALS),
            "weight": float(market[held].sum() / market.sum()) if complete and market.sum() else np.nan,
        }
        for name, held in (parts | ({"total": kinds >= 0} if complete else {})).items()
    ]
    units: dict[str, Unit] = dict.fromkeys(("book_value", "market_value", "unrealised_gain"), "amount")
    note = "Book values are net of PDD." + ("" if complete else " Files with errors are left out.")
    if inputs.held is not None and len(inputs.held.stated_values):
        note += f" Hedges are listed apart: their book value is {inputs.held.hedges.book_value.sum():,.2f}."
    title = f"Assets, in {study.unit}" if study.unit else "Assets"
    return section_of(title, rows, units | {"lines": "count", "weight": "ratio"}, note)


def _hedges(rows: Rows, stated: list[float]) -> Section:
    """`stated` has the market values of the first rows, which are those of the files."""
    if not np.isnan(stated).all():
        rows = [row | {"stated_value": np.nan if row["bought"] else stated[at]} for at, row in enumerate(rows)]
    counted = sum(row["recognised"] > 0 for row in rows)
    return Section(rows, hedge_table(rows), f"Hedges that may lower the SCR: {counted} of {len(rows)}.")


def _imbalance(fund: Fund) -> float:
    return fund.book_assets - fund.book_liabilities


def _balance(fund: Fund) -> Section:
    amounts = {
        "book_assets": fund.book_assets,
        "reserves": float(fund.liabilities.pockets.reserve.sum()),
        "ppe": float(sum(fund.ppe)),
        "pre": fund.pre,
        "capitalisation_reserve": fund.capitalisation_reserve,
        "own_funds": fund.own_funds,
        "book_liabilities": fund.book_liabilities,
        "difference": round(_imbalance(fund), _DECIMALS),
    }
    pockets, units = fund.liabilities.pockets, float(fund.liabilities.units.value.sum())
    if annuities := float(pockets.reserve @ pockets.is_annuity):
        first = {name: amounts[name] for name in ("book_assets", "reserves")}
        amounts = first | {"of_which_annuities": annuities} | amounts
    if units:
        amounts["units_on_both_sides"] = units
    rows = [{"item": label(name), "amount": amount} for name, amount in amounts.items()]
    return replace(section_of("Opening balance", rows, {"amount": "amount"}), figures=amounts)


def _durations(inputs: Inputs, fund: Fund | None, path: Scenarios) -> Section:
    prices, real, terms = path.zero_coupon[0, 0], path.real_zero_coupon[0], np.arange(1, path.maturities + 1)
    ladders = build_ladders(inputs.bonds or no_bonds(), prices, real, Conventions())  # They move no flow.
    up, down = (
        ladders.market_values(prices * move, real * move) for move in np.exp(np.outer([-_NUDGE, _NUDGE], terms))
    )
    values, moves = ladders.market_values(prices, real), (down - up) / (2 * _NUDGE)
    parts = {str(ASSET_CLASSES[kind]): (values[kind], moves[kind]) for kind in range(BOND_CLASSES)}
    parts["bonds"] = (values.sum(), moves.sum())
    if fund is not None:
        lines, funds = fund.equities, 0.0
        if lines.shock_class is not None and lines.duration is not None:
            funds = float(np.where(lines.shock_class == "bond", lines.duration, 0.0) @ lines.market_value)
        parts["assets"] = (fund.market_values.sum(), moves.sum() + funds)
        flows = guaranteed_flows(open_fund(fund, path))
        present = (flows.benefits + flows.closing_payment) * prices[: path.years]
        parts["guaranteed_benefits"] = (present.sum(), present @ terms[: path.years])
    rows = [{"of": name, "value": float(v), "duration": float(move / v)} for name, (v, move) in parts.items() if v]
    note = "In years, on the risk-free curve. Benefits are at the guaranteed rates, with no dynamic lapses."
    return section_of("Durations", rows, {"value": "amount"}, note)


def _not_computed(study: Study, fund: Fund, path: Scenarios, curves: RiskFreeCurves, rules: SolvencyRules) -> Section:
    from simulator.solvency.standard_formula import StandardFormula

    reasons, shocks = StandardFormula(fund, path, curves, study.solvency, rules).not_computed, defaultdict(list)
    for name, reason in reasons.items():
        shocks[reason].append(name)
    rows = [{"modules": ", ".join(names), "reason": reason} for reason, names in shocks.items()]
    sentence = f"The inputs support every SCR module of the {rules.name} rules."
    if reasons:
        sentence = f"The SCR will leave out {', '.join(reasons)}, so the solvency ratio will be too high."
    return replace(section_of("SCR modules that cannot be computed", rows, {}, sentence=sentence), figures=reasons)


def _martingales(study: Study, curves: RiskFreeCurves, supplied: Supplied | None, problems: Problems) -> Section:
    from simulator.scenarios.validation import validate

    settings, years = study.scenarios, study.years
    if supplied is None:
        maturities = max(years, LONGEST_PURCHASE)
        drawn = generate(
            settings, curves.valuation, paths=settings.paths, years=years, maturities=maturities, seed=study.seed
        )
        found = {"central": validate(drawn, curve=curves.valuation)}
    else:
        sets = {"central": supplied.central, **supplied.shocked}
        found = {name: validate(each, linked=supplied.has_real_prices) for name, each in sets.items()}
    rows, figures = [], {}
    for name, validation in found.items():
        # Later entries win, so each asset keeps its worst test.
        ranked = sorted(validation.checks, key=lambda each: (abs(each.score) / each.limit, each.horizon or 0))
        worst = {each.name: each for each in ranked}
        tests = [
            {
                "asset": each.name,
                "test": "yearly drift" if each.horizon is None else f"value at year {each.horizon}",
                "gap": each.estimate - each.expected,
                "gap_stderr": np.nan if each.standard_error is None else each.standard_error,
                "passed": each.passed,
            }
            for each in (worst[asset] for asset in dict.fromkeys(each.name for each in validation.checks))
        ]
        rows += [{"set": name} | test if len(found) > 1 else test for test in tests]
        figures[name] = {"verdict": validation.verdict, "tests": tests, "remarks": validation.notices}
        if validation.verdict == "failed":
            message = f"The {name} set fails {len(validation.failures)} martingale tests, so values on it are biased."
            problems.warning("scenarios", message, "Check its steps, units and indices, or how it was made.")
    verdicts = ", ".join(each.verdict + f" ({name})" * (len(found) > 1) for name, each in found.items())
    section = section_of(
        "Martingale tests: each asset's worst",
        rows,
        {"gap": "rate"},
        " ".join(found["central"].notices),
        f"Martingale tests of the scenarios: {verdicts}.",
    )
    return replace(section, figures=figures)
