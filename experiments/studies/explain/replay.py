"""The study of `almopt explain`."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from experiments.execution import Execution
from experiments.output.results.result import Result
from experiments.output.results.table import Table
from experiments.output.sections.common import figure_text, result_of, start
from experiments.output.sections.hedge_list import Rows, hedge_rows, hedge_table
from experiments.output.sections.identities import time_value_sentences
from experiments.output.sections.policies import policy_table
from experiments.search.genomes import batch_of
from experiments.settings.fund_study import Study
from experiments.studies.explain import statements
from experiments.studies.explain.hedges import hedge_statements
from experiments.studies.explain.products import product_statements
from experiments.studies.explain.statement import Accounts, Statement
from experiments.valuation.model import Model
from experiments.valuation.scenario_sets import stress_scenario
from experiments.valuation.valuer import Valuation, Valuer
from simulator.errors import CheckError, InputError
from simulator.projection.driver.purchases import hedge_levers
from simulator.projection.driver.run import LEAK_LIMIT, trace

DIGITS = 7
"""Shown of the market value. Every amount has as many decimals as that gives."""
IN_TERMINAL = ("balance_sheet", "income_statement", "profit_sharing", "levers")


def explain(
    study: Study | None = None,
    *,
    path: int | None = None,
    stress: str | None = None,
    execution: Execution | None = None,
    plain_python: bool = False,
) -> Result:
    """Show the yearly accounts of the study's actions on one path, by default the certainty-equivalent path.

    Args:
        study: The study. The default is the built-in example.
        path: Show this path of the study's scenarios. The first path is 1.
        stress: Show this stress: "falling_equity", "negative_rates" or "rate_rise". Give `path` or `stress`, not both.
        execution: How the work is run: threads, cluster, checkpoints and progress. It does not change the figures.
        plain_python: Run the path as plain Python, so that a debugger can follow each step and each action.

    Returns:
        A result with the figures `path_pvfp`, `path_bel` and `statements`. Each statement is also a table, such as
        `balance_sheet`, `income_statement`, `profit_sharing`, `present_value` and `levers`.

    Examples:
        >>> from experiments import explain, load_study
        >>> result = explain(load_study(overrides={"years": 10}))
        >>> books = result.frames["balance_sheet"].set_index("line")
        >>> print(round(books.loc["Assets", "year_0"]), round(books.loc["Liabilities", "year_0"]))
        85000 85000
    """
    model, execution = start(study, execution)
    valuer, basis = _scenario(model, path, stress, execution)
    valuation, row = Valuation(valuer, batch_of(model, [model.baseline])), (path or 1) - 1
    traced = trace(valuer.run(valuation.policies, np.array([row])), plain_python=plain_python)
    accounts = {name: values[0] for name, values in traced.items()}
    hedges = hedge_rows(model.fund, valuation.policies)
    sheets = _statements(model, accounts, hedges)
    figures: dict[str, Any] = {
        "scenario": path or stress or "certainty_equivalent",
        "market_value": valuation.outcomes.market_value,
        "path_pvfp": float(accounts["deflator"][1:] @ (accounts["dividend"] + accounts["terminal_shareholders"])[1:]),
        "path_bel": float(accounts["bel"][-1]),
        "valued_pvfp": float(valuation.outcomes.pvfp[0, row]),
    }
    errors = {sheet.title: sheet.error for sheet in sheets.values() if sheet.table.totals}
    errors["PVFP against the valuation"] = abs(figures["path_pvfp"] - figures["valued_pvfp"])
    checks = _checks(errors, abs(figures["market_value"]))
    answer = [
        f"On {basis}, PVFP is {figure_text(model, figures, 'path_pvfp')} "
        f"and BEL {figure_text(model, figures, 'path_bel')}."
    ]
    if stress is None:
        figures |= valuation.measure(model.objectives["pvfp"]).entry("pvfp", 0) | {"paths": valuer.scenarios.paths}
    answer.append(_against_value(model, figures, path))
    if hedges:
        figures["hedges"] = hedges
        answer += time_value_sentences(valuation)
    decimals = max(0, DIGITS - 1 - math.floor(math.log10(abs(figures["market_value"]))))
    tables = {name: replace(sheet.table, decimals=decimals) for name, sheet in sheets.items()}
    return result_of(
        "explain",
        model,
        answer=answer,
        figures=figures | {"actions": model.baseline, "statements": {n: _lines(t) for n, t in tables.items()}},
        tables={
            "policy": policy_table(model, {"setting": model.baseline}),
            **({"hedges": hedge_table(hedges)} if hedges else {}),
            **{f"{name}_extract": _extract(tables[name]) for name in IN_TERMINAL},
            "reconciliation": replace(_reconciliation(accounts, figures), decimals=decimals),
            **tables,
            "checks": checks,
        },
        metrics={name: each for name, each in figures.items() if name in ("path_pvfp", "path_bel", "market_value")},
        policies={"baseline": model.baseline},
        options={"path": path, "stress": stress},
    )


def _scenario(model: Model, path: int | None, stress: str | None, execution: Execution) -> tuple[Valuer, str]:
    if path is not None and stress is not None:
        raise InputError("One scenario is replayed at a time. Give a path or a stress, not both.")
    if stress is not None:
        return Valuer(model, "search", execution.threads, stress_scenario(model, stress)), f"the stress {stress}"
    if path is None:
        return Valuer(model, "deterministic", execution.threads), "the certainty-equivalent path"
    valuer = Valuer(model, "search", execution.threads)
    count = valuer.scenarios.paths
    if not 1 <= path <= count:
        raise InputError(
            f"There is no path {path:,}. The paths are numbered from 1 to {count:,}. Choose one of them, or raise "
            "--scenarios."
        )
    return valuer, f"path {path:,}"


def _statements(model: Model, accounts: Accounts, hedges: Rows) -> dict[str, Statement]:
    bought = tuple(row["kind"] for row in hedges if row["bought"])
    set_once = hedge_levers(model.fund, batch_of(model, [model.baseline])) if bought else {}
    return {
        "balance_sheet": statements.balance_sheet(accounts),
        "income_statement": statements.income_statement(accounts),
        "profit_sharing": statements.profit_sharing(accounts),
        "levers": statements.levers(accounts, {n: each.item() for n, each in set_once.items() if n.startswith(bought)}),
        "present_value": statements.present_value(accounts),
        "reserves": statements.reserves(accounts),
        **product_statements(accounts, model.fund),
        **hedge_statements(accounts, model.fund, hedges),
        "cash": statements.cash(accounts),
        "horizon": statements.horizon(accounts),
        "guarantees": statements.guarantees(accounts, len(model.fund.liabilities.pockets.name)),
        "market_values": statements.market_values(accounts, bool(hedges)),
        "pockets": statements.pockets(accounts, [str(name) for name in model.fund.liabilities.pockets.name]),
        "signals": statements.signals(accounts),
    }


def _checks(errors: Mapping[str, float], market_value: float) -> Table:
    sizes = {name: error / market_value for name, error in errors.items()}
    for name, size in sizes.items():
        if not size <= LEAK_LIMIT:
            raise CheckError(
                f"'{name}' does not add up: the difference is {size:.1e} of market value. No figure is given."
            )
    frame = pd.DataFrame({"check": list(sizes), "size": list(sizes.values()), "limit": LEAK_LIMIT, "unit": "tiny"})
    return Table(
        "Checks, as shares of market value",
        frame,
        note="Each figure is the largest difference between a total and the sum of its lines.",
    )


def _against_value(model: Model, figures: Mapping[str, Any], path: int | None) -> str:
    if "pvfp" not in figures:
        return "A stress is one chosen future and has no probability, so neither figure is a best estimate."
    if path is None:
        return "`almopt value --deterministic` gives the same figures. On this path, guarantees have no time value."
    return (
        f"Neither is a best estimate. `almopt value` gives the mean over all {figures['paths']:,} paths: "
        f"a PVFP of {figure_text(model, figures, 'pvfp')}."
    )


def _reconciliation(accounts: Accounts, figures: Mapping[str, Any]) -> Table:
    deflator, total = accounts["deflator"], "PVFP on this path"
    rows = [
        ("  Deflated profits", deflator @ accounts["profit"], None),
        ("  Own funds released, deflated", deflator @ accounts["own_funds_released"], None),
        ("  Postponed for lack of cash, deflated", -deflator[1:] @ np.diff(accounts["unpaid_dividend"]) + 0.0, None),
        ("  Left at the horizon, deflated", deflator @ accounts["terminal_shareholders"], None),
        (total, figures["path_pvfp"], None),
        ("The same path in the valuation", figures["valued_pvfp"], None),
    ]
    if figures.get("paths", 1) > 1:
        rows.append((f"Mean of the valuation's {figures['paths']:,} paths", figures["pvfp"], figures["pvfp_stderr"]))
    frame = pd.DataFrame(rows, columns=["figure", "value", "value_stderr"]).astype({"value_stderr": float})
    return Table("Reconciliation of PVFP", frame, {"value": "amount"}, brief=True, totals=[total])


def _years(table: Table) -> list[str]:
    return [str(column) for column in table.frame.columns[2:]]


def _lines(table: Table) -> dict[str, Any]:
    """For JSON."""
    years = _years(table)
    lines = [{"line": row["line"].strip(), "values": [row[year] for year in years]} for row in table.records()]
    return {"years": [int(year.removeprefix("year_")) for year in years], "lines": lines}


def _extract(table: Table) -> Table:
    """The first years and the last, which fit a terminal."""
    years = _years(table)
    frame = table.frame[["line", "unit", *dict.fromkeys([*years[:3], years[-1]])]]
    return replace(table, frame=frame, note=f"{table.note} The workbook holds every year.", brief=True)
