"""A fund small enough for an SCR at each year end, as a user's files."""

import pandas as pd
import tomli_w

from experiments import load_study
from experiments.examples import FOLDER

DEATHS = pd.DataFrame(
    [(age, sex, min(base * 1.09**age, 1.0)) for sex, base in (("M", 1e-4), ("F", 6e-5)) for age in range(121)],
    columns=["age", "sex", "qx"],
)
LAPSES = pd.DataFrame({"seniority": range(10), "rate": [0.02] * 4 + [0.04] * 4 + [0.12, 0.07]})
BONDS = pd.DataFrame(
    [
        ("OAT", "fixed", "government", 400, 0.02, 7, 395, 372, "AA", "State", 0),
        ("Short", "fixed", "corporate", 100, 0.03, 2, 101, 99, "A", "Bank", 0),
        ("Long", "fixed", "corporate", 200, 0.04, 9, 204, 201, "BBB", "Utility", 0),
        ("Linked", "linked", "government", 50, 0.01, 8, 50, 49, "AA", "State", 0),
        ("Floater", "floating", "corporate", 50, 0.004, 6, 50, 49.5, "A", "Lender", 0),
    ],
    columns=[
        "identifier",
        "kind",
        "sector",
        "nominal",
        "coupon",
        "maturity",
        "book_value",
        "market_value",
        "rating",
        "issuer",
        "foreign_share",
    ],
)
LINES = pd.DataFrame(
    [
        ("Shares", "equity", 130, 100, 0, "equity", 0.03, "type1", 0, ""),
        ("Offices", "property", 70, 60, 0, "property", 0.04, "property", 0, ""),
    ],
    columns=[
        "identifier",
        "asset_class",
        "market_value",
        "book_value",
        "pdd",
        "index",
        "income_yield",
        "shock_class",
        "foreign_share",
        "issuer",
    ],
)
POINTS = pd.DataFrame(
    [
        ("Old", 300, 78, "F", 20, 0, 0.85, 0.008, 0),
        ("Old", 100, 60, "M", 7, 0, 0.85, 0.008, 0),
        ("Young", 350, 45, "M", 3, 0, 0.9, 0.006, 0.01),
        ("Young", 130, 70, "F", 6, 0, 0.9, 0.006, 0.01),
    ],
    columns=["pocket", "reserve", "age", "sex", "seniority", "guarantee", "profit_share", "loading", "premium_loading"],
)
WEIGHTS = {"fixed_bonds": 0.8, "equity": 0.1, "property": 0.05}
KEYS = {
    "format_version": 2,
    "valuation_date": "2025-12-31",
    "years": 12,
    "curve": {"file": str(FOLDER / "2026" / "curve.csv"), "ultimate_forward_rate": 0.033},
    "fund": {"cash": 40, "own_funds": 80, "capitalisation_reserve": 10, "ppe": [10, 10, 10]},
    "crediting": {"expected_coefficient": 1.2},
    "allocation": {
        "investment": WEIGHTS,
        "disinvestment": WEIGHTS,
        "corridors": {"equity": [0.05, 0.2], "property": [0.02, 0.12], "cash": [0.01, 0.05]},
    },
    "scenarios": {"paths": 32},
    "solvency": {"cash_credit_step": 2, "earned_premiums": 50},
    "actions": {"turnover": {"enabled": True, "rate": 0.1}, "ppe_release": {"enabled": True}},
}
SALES = {"plan.premiums": [60, 70], "plan.rate_sensitivity": 20}
CENTRAL = "path,year,rates\ncentral,1,0\n"
STORM = "path,year,rates,equity,government_spread,bbb_spread,lapses\nstorm,1,1%,-15%,0.5%,1%,3%\n"


def small_study(folder, overrides=None, paths=CENTRAL, keys=KEYS, **tables):
    folder.mkdir(exist_ok=True)
    tables = {"bonds": BONDS, "equities": LINES, "model_points": POINTS, "mortality": DEATHS, "lapses": LAPSES} | tables
    sources = {name: {"file": f"{name}.csv"} for name, table in tables.items() if table is not None}
    for name in sources:
        tables[name].to_csv(folder / f"{name}.csv", index=False)
    if paths is not None:
        (folder / "paths.csv").write_text(paths, encoding="utf-8")
        sources["plan"] = {"paths": {"file": "paths.csv"}}
    (folder / "study.toml").write_text(tomli_w.dumps(keys | sources))
    return load_study(folder / "study.toml", overrides)
