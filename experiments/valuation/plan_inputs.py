"""From a study's plan to the fund with its new business, and to its paths."""

from math import isinf
from typing import NamedTuple

from experiments.examples import FOLDER
from experiments.reading.inputs.plan_paths import read_plan_paths
from experiments.reading.tables.problems import Problems, quoted
from experiments.reading.tables.source import TableSource
from experiments.settings.fund_study import Study
from simulator.errors import InputError, suggest
from simulator.fund.fund import Fund
from simulator.fund.unit_indices import built_in_indices
from simulator.plan.paths import PlanPath
from simulator.plan.sales import NewContracts

SHIPPED_PATHS = FOLDER / "more" / "plan_paths.csv"


class PlanInputs(NamedTuple):
    fund: Fund | None
    """With the plan's cohorts. None if the study gives no premiums."""
    paths: tuple[PlanPath, ...] | None
    """None if it gives none of its own."""


def read_plan(study: Study, fund: Fund | None, problems: Problems) -> PlanInputs:
    planned = paths = None
    if study.plan is not None and study.plan.paths is not None:
        paths = _read(study, study.plan.paths, problems)
    if study.plan is not None and study.plan.premiums and fund is not None:
        try:
            planned = _planned_fund(study, fund, problems)
        except InputError as error:
            problems.error("plan", str(error))
    return PlanInputs(planned, paths)


def shipped_paths(study: Study) -> tuple[PlanPath, ...]:
    paths = _read(study, TableSource(file=str(SHIPPED_PATHS)), problems := Problems())
    problems.raise_if_any()
    assert paths is not None
    return paths


def _read(study: Study, source: TableSource, problems: Problems) -> tuple[PlanPath, ...] | None:
    return read_plan_paths(source, study.folder, problems, study.valuation_date, study.plan_years)


def _planned_fund(study: Study, fund: Fund, problems: Problems) -> Fund:
    plan = study.plan
    assert plan is not None
    known = dict.fromkeys((*built_in_indices(), *fund.unit_indices, *fund.indices.tolist()))
    known |= dict.fromkeys(study.scenarios.volatilities if study.scenarios.source is None else ())
    if plan.unit_index is not None and plan.unit_index not in known:
        raise InputError(f"unit_index: there is no index {quoted(plan.unit_index)}. {suggest(plan.unit_index, known)}")
    contracts = NewContracts(fund, plan, study.valuation_date.year)
    if terms := [f"{name} = {_written(value)}" for name, value in contracts.borrowed.items()]:
        message = f"New contracts are modelled on the pocket {quoted(contracts.pocket_name)}: {', '.join(terms)}."
        problems.notice("plan", message, "To change a term, set it in [plan].")
    if not contracts.terms["unit_share"] and (plan.unit_index or plan.unit_fee):
        problems.warning("plan", "No premium buys units, so their terms do nothing.", "Set unit_share.")
    if (largest := max(plan.premiums or ())) > fund.total_assets:
        message = f"A premium of {largest:,.0f} is more than all the assets, which are {fund.total_assets:,.0f}."
        problems.warning("plan.premiums", message, "Check that it is in the study's unit.")
    if fund.expenses.per_policy > 0.1 * (mean := contracts.terms.get("mean_premium", float("inf"))):
        message = f"A contract of {mean:g} would cost over a tenth of that each year."
        problems.warning("plan.mean_premium", message, "Check that it is in the study's unit.")
    elif plan.mean_premium is not None and plan.mean_premium > largest > 0:
        message = "It is more than a whole year's premiums."
        problems.warning("plan.mean_premium", message, "Give it in the study's unit.")
    return contracts.planned_fund()


def _written(value: object) -> str:
    if isinstance(value, float):
        return "no limit" if isinf(value) else f"{value:.4g}"
    return str(value).lower() if isinstance(value, bool) else str(value)
