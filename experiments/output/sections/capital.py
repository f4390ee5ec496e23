"""Tables of a solvency position."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from experiments.output.results.table import Table, label

BALANCE_SHEET = {
    "market_value": "Assets at market value",
    "bel": "BEL",
    "sampling_adjustment": "  taking out the sampling gap",
    "surplus_adjustment": "  taking out surplus funds",
    "best_estimate": "BEL carried in this balance sheet",
    "beg": "  guaranteed (BEG)",
    "unit_provisions": "    of which units",
    "fdb": "  discretionary (FDB)",
    "risk_margin": "Risk margin",
    "deferred_tax": "Deferred tax",
    "own_funds": "Own funds",
    "bscr": "Basic SCR, gross",
    "provisions_adjustment": "Absorbed by profit sharing",
    "operational": "Operational risk",
    "tax_adjustment": "Absorbed by tax",
    "scr": "SCR",
    "mcr": "MCR",
    "solvency_ratio": "Solvency ratio",
}
_CHARGES = ("gross", "gross_stderr", "net", "net_stderr")


def capital_tables(positions: Mapping[str, Mapping[str, Any]], brief: bool = False) -> dict[str, Table]:
    """From summaries by column name: the balance sheets side by side, and the last one's modules."""
    rows = [
        {"figure": words, "unit": "ratio" if name == "solvency_ratio" else "amount"}
        | {column + end: each[name + end] for column, each in positions.items() for end in ("", "_stderr")}
        for name, words in BALANCE_SHEET.items()
        if name != "unit_provisions" or any(each.get(name) for each in positions.values())
    ]
    *_, (whose, last) = positions.items()
    modules = pd.DataFrame(_module_rows(last["modules"], 0)).astype(dict.fromkeys(_CHARGES, float))
    return {
        "modules": Table(
            f"SCR by module under the {last['rules']} rules" + f", {whose} policy" * (len(positions) > 1),
            modules,
            dict.fromkeys(("gross", "net"), "amount"),
            "Each module is shown gross and net of profit sharing. Because of diversification, modules do not add up.",
        ),
        "capital": Table(
            "Prudential balance sheet and capital",
            pd.DataFrame(rows),
            note=(
                "On a sample of paths, BEL + PVFP = market value + sampling gap. The gap is subtracted from the BEL, "
                "so that assets equal liabilities."
            ),
            brief=brief,
            totals=("Own funds", "SCR"),
        ),
    }


def capital_warnings(position: Mapping[str, Any]) -> list[str]:
    missing = [f"{label(name)} risk is not computed. {reason}" for name, reason in position["not_computed"].items()]
    incomplete = (
        ["The solvency ratio is too high, because the SCR leaves out the modules that were not computed."]
        if missing
        else []
    )
    return [*missing, *incomplete, *position["notes"]]


def _module_rows(modules: Mapping[str, Any], depth: int) -> Iterator[dict[str, Any]]:
    for name, module in modules.items():
        remark = f"{label(module['retained']).lower()} retained" if "retained" in module else ""
        if "pockets" in module:
            unsure = len(module["unsure_pockets"])
            remark = f"pockets hurt: {len(module['pockets'])}" + f", unsure: {unsure}" * bool(unsure)
        if not module["complete"]:
            remark = "not computed" if module["net"] is None else "incomplete"
        charges = {key: module[key] for key in _CHARGES}
        yield {
            "module": "  " * depth + label(name),
            **charges,
            "article": module["article"],
            "remark": remark,
        }
        yield from _module_rows(module.get("parts", {}), depth + 1)
