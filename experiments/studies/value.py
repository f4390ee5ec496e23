"""Value the study's own policy."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from experiments.execution import Execution
from experiments.output.results.result import Result
from experiments.output.results.table import Table
from experiments.output.sections.action_sheet import action_sheet
from experiments.output.sections.capital import capital_tables, capital_warnings
from experiments.output.sections.cautions import cautions, realism_cautions
from experiments.output.sections.common import figure_text, result_of, start
from experiments.output.sections.fans import fan_tables
from experiments.output.sections.hedging import HedgeReport
from experiments.output.sections.identities import check_figures, check_table, check_warnings, time_value_sentences
from experiments.output.sections.policies import policy_table
from experiments.output.sections.quantiles import distribution_tables
from experiments.search.genomes import batch_of
from experiments.settings.fund_study import Study
from experiments.valuation.model import Model, build_model
from experiments.valuation.units import Unit
from experiments.valuation.valuer import EURO_FIGURES, PATH_FIGURES, SALES_FIGURES, Valuation, Valuer
from simulator.estimate import Estimate
from simulator.solvency.rules import RULE_SETS


def value(
    study: Study | None = None,
    *,
    deterministic: bool = False,
    scr: bool = False,
    both_rules: bool = False,
    execution: Execution | None = None,
) -> Result:
    """Compute the PVFP and the BEL of the study's own actions.

    Args:
        study: The study. The default is the built-in example.
        deterministic: Use the certainty-equivalent path instead of the study's scenarios.
        scr: Also compute the SCR, own funds and the solvency ratio.
        both_rules: Compute these under both the 2015 rules and the 2027 rules.
        execution: How the work is run: threads, cluster, checkpoints and progress. It does not change the figures.

    Returns:
        A result with the figures `pvfp`, `bel`, `market_value` and `sampling_gap`. With `scr`, it also has `scr`,
        `own_funds`, `solvency_ratio` and `modules`. With `both_rules`, it also has `rule_sets`. The main tables
        are `value`, `action_sheet` and, with `scr`, `capital` and `modules`.

    Examples:
        On the certainty-equivalent path, PVFP and BEL add up to the market value of the assets.

        >>> from experiments import load_study, value
        >>> result = value(load_study(overrides={"years": 10}), deterministic=True)
        >>> round(result["pvfp"] + result["bel"]), round(result["market_value"])
        (100000, 100000)
    """
    model, execution = start(study, execution)
    valuation = _valuation(model, deterministic, execution)
    figures: dict[str, Any] = {"market_value": valuation.outcomes.market_value}
    for name in PATH_FIGURES:
        if valuation.valuer.has_euros or name not in EURO_FIGURES:
            figures |= valuation.measure(model.objectives[name]).entry(name, 0)
    for name in SALES_FIGURES if model.plan.fund else ():
        figures |= Estimate.of_mean(getattr(valuation, name), valuation.valuer.scenarios.groups).entry(name, 0)
    figures |= _bel_by_product(valuation)
    checks, paths = check_figures(valuation), valuation.valuer.scenarios.paths
    figures |= checks | {"paths": paths}
    basis = (
        "the certainty-equivalent path, where guarantees have no time value" if deterministic else f"{paths:,} paths"
    )
    answer = [
        f"PVFP is {figure_text(model, figures, 'pvfp')} and BEL {figure_text(model, figures, 'bel')}, on {basis}."
    ]
    if model.plan.fund:
        answer.append(
            f"The plan's new business is worth {figure_text(model, figures, 'new_business_value')}, which makes a "
            f"franchise value of {figure_text(model, figures, 'franchise_value')}."
        )
    hedges = HedgeReport(valuation.valuer, model.baseline, scr=scr or both_rules)
    answer += [*hedges.sentences(), *time_value_sentences(valuation)]
    figures |= hedges.figures
    tables = {
        "policy": policy_table(model, {"setting": model.baseline}),
        "value": _value_table(model, figures),
        **_product_tables(model, figures),
        **hedges.tables(),
        "action_sheet": action_sheet(valuation, model.baseline, 0, scr=scr or both_rules, whose="the study's policy"),
        "checks": check_table(checks, brief=True),
    }
    warnings = [*check_warnings(checks), *hedges.warnings()]
    if scr or both_rules:
        positions = {model.rules.name: valuation.solvency.summary()}
        figures = positions[model.rules.name] | figures
        for name in sorted(RULE_SETS.keys() - positions.keys()) if both_rules else ():
            other = _under_rules(model, name)
            positions[name] = _valuation(other, deterministic, execution).solvency.summary()
            figures["rule_sets"] = dict(sorted(positions.items()))
            warnings += other.warnings
        tables |= _position_tables(positions, model.rules.name)
        for name, position in sorted(positions.items()):
            answer.append(_position_sentence(model, name, position))
            warnings += capital_warnings(position)
    valuer = valuation.valuer
    tables |= distribution_tables({"pvfp": valuation.outcomes.pvfp[0]}, valuer.scenarios.groups, "the study's own")
    tables |= fan_tables(valuer, {"baseline": model.baseline})
    return result_of(
        "value",
        model,
        answer=answer,
        figures=figures | {"actions": model.baseline},
        tables=tables,
        metrics={name: each for name, each in figures.items() if isinstance(each, float)},
        policies={"baseline": model.baseline},
        options={"deterministic": deterministic, "scr": scr, "both_rules": both_rules},
        warnings=[*warnings, *realism_cautions(valuer, model.baseline), *cautions(valuer)],
    )


def _valuation(model: Model, deterministic: bool, execution: Execution) -> Valuation:
    valuer = Valuer(model, "deterministic" if deterministic else "search", execution.threads, in_parts=True)
    return Valuation(valuer, batch_of(model, [model.baseline]))


def _under_rules(model: Model, name: str) -> Model:
    """Each rule set has its own corridor for the symmetric adjustment."""
    limit, given = RULE_SETS[name].symmetric_adjustment_limit, model.study.solvency.symmetric_adjustment
    kept = min(max(given, -limit), limit)
    other = build_model(model.study.changed({"solvency.rules": name, "solvency.symmetric_adjustment": kept}))
    if kept != given:
        other.warnings.append(f"Under the {name} rules the symmetric adjustment is kept to {kept:g}.")
    return other


def _position_tables(positions: Mapping[str, Any], own: str) -> dict[str, Table]:
    tables = {}
    for name, position in sorted(positions.items()):
        modules, key = capital_tables({"value": position})["modules"], "modules" if name == own else f"modules_{name}"
        tables[f"{key}_extract"] = replace(modules, frame=modules.frame.drop(columns="article"), brief=True)
        tables[key] = modules
    columns = {f"{name}_rules" if len(positions) > 1 else "value": each for name, each in sorted(positions.items())}
    return tables | {"capital": capital_tables(columns, brief=True)["capital"]}


def _position_sentence(model: Model, rules: str, position: Mapping[str, Any]) -> str:
    incomplete = "" if position["complete"] else " (incomplete)"
    negative = " Own funds are negative, so a higher SCR would raise that ratio. Compare own funds less SCR instead."
    return (
        f"Under the {rules} rules the SCR is {figure_text(model, position, 'scr')}{incomplete}, "
        f"and the solvency ratio {figure_text(model, position, 'solvency_ratio', 'ratio')}."
        + negative
        * bool(position["own_funds"] < 0)
    )


def _bel_by_product(valuation: Valuation) -> dict[str, Any]:
    if not valuation.valuer.model.fund.unit_mixes:
        return {}
    outcomes, groups = valuation.outcomes, valuation.valuer.scenarios.groups
    euros, units = (Estimate.of_mean(each, groups) for each in (outcomes.bel - outcomes.unit_bel, outcomes.unit_bel))
    return euros.entry("euro_bel", 0) | units.entry("unit_bel", 0)


def _product_tables(model: Model, figures: Mapping[str, Any]) -> dict[str, Table]:
    if "unit_bel" not in figures:
        return {}
    pockets, units = model.fund.liabilities.pockets, model.fund.liabilities.units
    euros = "Euro savings and annuities" if pockets.is_annuity.any() else "Euro savings"
    owed = (float(pockets.reserve.sum()) + model.fund.total_ppe, float(units.value.sum()))
    parts = ((euros, owed[0], "euro_bel"), ("Units", owed[1], "unit_bel"), ("Whole book", sum(owed), "bel"))
    rows = [(words, book, figures[name], figures[f"{name}_stderr"]) for words, book, name in parts]
    frame = pd.DataFrame(rows, columns=["product", "book_value", "bel", "bel_stderr"]).astype({"bel_stderr": float})
    note = (
        "The book value of euros includes the PPE. A switch counts as a benefit of the side that it leaves, and as "
        "a premium of the other. Each BEL holds its part of the sampling gap, which the prudential balance sheet "
        "takes out."
    )
    amounts: dict[str, Unit] = {"book_value": "amount", "bel": "amount"}
    return {"bel_by_product": Table("BEL by product", frame, amounts, note, brief=True, totals=("Whole book",))}


def _value_table(model: Model, figures: Mapping[str, Any]) -> Table:
    rows = [("Market value", figures["market_value"], None, "amount")] + [
        (model.objectives[name].label, figures[name], figures[f"{name}_stderr"], model.objectives[name].unit)
        for name in (*PATH_FIGURES, *reversed(SALES_FIGURES))
        if name in figures
    ]
    frame = pd.DataFrame(rows, columns=["figure", "value", "value_stderr", "unit"]).astype({"value_stderr": float})
    return Table("Value", frame, note="± is one standard error. PVFP includes the opening own funds.", brief=True)
