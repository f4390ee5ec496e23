"""What is found when the two models differ in one known way."""

import ast
import re
from pathlib import Path

import numpy as np
import pytest

from experiments import InputError, Study, value
from experiments.reading.tables.columns import split
from experiments.reading.tables.names import plain
from experiments.settings.messages import all_keys
from experiments.studies.reconcile.items import BEL_FLOWS, BY_PLAIN_NAME, COSTS, ITEMS
from experiments.studies.reconcile.run_names import SHOCKS, parse_run
from simulator import projection
from tests.funds import REGISTRY
from tests.reconcile.conftest import first, said


def lapse_rate(table):
    table.loc[table["seniority"] == 8, "rate"] += 0.01


def coupon(table):
    table.loc[0, "coupon"] += 0.01


def dividend_yield(table):
    table.loc[0, "income_yield"] += 0.001


def guarantee(table):
    table.loc[table["pocket"] == "Pocket A", "guarantee"] += 0.001


CHANGES = {
    "a lapse rate": (("lapses", lapse_rate), 1, "benefits", "lapses"),
    "a coupon": (("bonds", coupon), 1, "coupons", "bonds"),
    "a dividend yield": (("equities", dividend_yield), 1, "dividends", "equities"),
    "a guarantee": (("model_points", guarantee), 1, "guaranteed_interest", "model_points"),
    "an expense": ({"expenses.on_reserves": 0.0021}, 1, "expenses", "expenses.on_reserves"),
    "an expense on assets": ({"expenses.on_assets": 0.0004}, 1, "investment_expenses", "expenses.on_assets"),
    "the PPE's years": ({"crediting.ppe_years": 7}, 1, "ppe_released", "crediting.ppe_years"),
    "the amortisation": ({"conventions.amortise_to": "nominal"}, 1, "bond_income", "conventions.amortise_to"),
    "the target": ({"crediting.target_spread": 0.002}, 1, "target_rate", "crediting.target_spread"),
    "the turnover": ({"actions.turnover.rate": 0.08}, 1, "equity_gains", "actions.turnover.rate"),
    "the opening books": ({"fund.cash": 2010, "fund.own_funds": 3810}, 0, "own_funds", "fund.own_funds"),
    "the levies": ({"crediting.social_levies": 0.186}, 1, "social_levies", "crediting.social_levies"),
    "the legal share": ({"crediting.legal_financial_share": 0.9}, 1, "legal_amount", "crediting.legal_financial_share"),
    "the cost of trades": (
        {"allocation.transaction_cost": 0.0005},
        1,
        "transaction_costs",
        "allocation.transaction_cost",
    ),
    "the own funds' run-off": ({"fund.own_funds_run_off": False}, 1, "paid_to_shareholders", "fund.own_funds_run_off"),
    "an overhead": ({"expenses.overhead": 5}, 1, "expenses", "expenses.overhead"),
    "the dynamic lapses": ({"dynamic_lapses.gamma": 0.0}, 2, "benefits", "dynamic_lapses.gamma"),
}


def test_our_own_template_reconciles_to_rounding(bench):
    runs = ["certainty_equivalent", "path 3", "mean", "interest_up", "lapse_mass/certainty_equivalent"]
    table = bench.template(runs=runs)
    result = bench.reconcile(table, tolerance=0, absolute_tolerance=1e-8, rate_tolerance=1e-14, same_scenarios=True)
    assert (result["reconciled"], result["first_difference"], result["compared"]) == (True, None, len(table))
    assert {each["run"] for each in result["bridges"]} == set(runs)
    assert max(abs(each["unexplained"]) for each in result["bridges"]) < 1e-8


def test_the_runs_are_those_of_the_valuation(bench):
    shocks = ("interest_up", "equity_type1", "spread", "lapse_down", "expense")
    totals = bench.template(runs=["mean", *shocks]).query("year.isna()").set_index(["run", "item"])
    valued, pvfp = value(bench.study(), scr=True), totals["amount"].xs("pvfp", level="item")
    assert totals.loc["mean", "bel"].tolist()[1:] == pytest.approx([valued["bel"], valued["bel_stderr"]], rel=1e-9)

    def charges(modules):
        for name, module in modules.items():
            yield name, module["net"]
            yield from charges(module.get("parts", {}))

    net = dict(charges(valued["modules"]))
    assert [pvfp["mean"] - pvfp[name] for name in shocks] == pytest.approx([net[name] for name in shocks], rel=1e-9)
    assert SHOCKS.keys() <= net.keys()


@pytest.mark.parametrize("case", CHANGES)
def test_a_single_change_is_found_and_the_bridge_adds_up(bench, case):
    changes, year, item, setting = CHANGES[case]
    changes = changes if isinstance(changes, dict) else bench.edited(*changes)
    # With yearly flows alone, so that no present value closes the bridge.
    result = bench.reconcile(bench.own[~bench.own["item"].str.startswith("pv_")], changes)
    assert (result["reconciled"], first(result)) == (False, (year, item))
    assert result["first_difference"]["run"] == "certainty_equivalent"
    assert setting in result["first_difference"]["settings"]
    gap = value(bench.study(changes), deterministic=True)["bel"] - bench.figure("bel")
    (bridge,) = result["bridges"]
    assert abs(gap) > 1e-3
    assert (sum(bridge["lines"].values()), bridge["unexplained"]) == pytest.approx((gap, 0), abs=1e-8)


def test_a_change_of_the_curve_is_bridged_through_discounting(bench):
    table, changes = bench.own[~bench.own["item"].str.startswith("pv_")], {"curve.shift": 0.001}
    result, other = bench.reconcile(table, changes), bench.template(changes)
    theirs, ours = (each.pivot_table("amount", "year", "item").fillna(0) for each in (table, other))
    flows = sum(item.in_bel * theirs.get(item.name, 0) for item in BEL_FLOWS)
    (bridge,) = result["bridges"]
    assert first(result) == (0, "one_year_rate")
    assert bridge["lines"]["discounting"] == pytest.approx(flows @ (ours["deflator"] - theirs["deflator"]))
    assert bridge["unexplained"] == pytest.approx(0, abs=1e-8)
    assert bench.reconcile(bench.own, changes)["bridges"][0]["lines"] == pytest.approx(bridge["lines"], abs=1e-8)


def test_the_bridge_of_a_mixed_book_leaves_nothing_unexplained(bench):
    def with_units(table):
        terms = {"unit_index": "equity", "unit_fee": 0.008, "unit_rebate": 0.004, "unit_commission": 0.003}
        terms |= {"commission": 0.002, "surrender_charge": 0.01, "policies": 1000, "premium_years": 5}
        shares = {"unit_value": 0.4, "death_floor": 0.5, "premium": 0.02}
        for name, each in (terms | {name: share * table["reserve"] for name, share in shares.items()}).items():
            table[name] = each

    def with_switches(table):
        table["to_units"], table["to_euro"] = 0.01, 0.02

    (annuities := bench.file()).write_text(
        "annuity,age,sex,technical_rate,profit_share,loading,reserve\n60,75,F,0.01,0.9,0.005,800\n"
    )
    book = bench.edited("model_points", with_units) | bench.edited("lapses", with_switches)
    book |= {"annuities.file": str(annuities), "fund.own_funds": 3000, "conventions.exits": "mid_year"}
    book |= {"expenses.on_units": 0.002, "expenses.per_policy": 5e-5, "expenses.overhead": 10}
    book |= {"actions.rate_cap": {"enabled": True, "strike": 0.01}}
    table = bench.template(book, ["path 2", "mean", "lapse_mass/certainty_equivalent"])
    assert bench.reconcile(table, book)["reconciled"]
    table = table[(table["run"] == "mean") | ~table["item"].str.startswith("pv_")]
    other = book | bench.edited("lapses", lambda table: (with_switches(table), lapse_rate(table)))
    result = bench.reconcile(table, other | {"crediting.target_spread": 0.004, "actions.rate_cap.share": 0.3})
    for bridge in result["bridges"]:
        assert abs(bridge["gap"]) > 1
        assert (sum(bridge["lines"].values()), bridge["unexplained"]) == pytest.approx((bridge["gap"], 0), abs=1e-8)
    moved = {name for bridge in result["bridges"] for name, line in bridge["lines"].items() if abs(line) > 1e-6}
    assert moved == {item.name for item in BEL_FLOWS} - {"payout"}


def test_a_subtotal_explains_what_its_parts_leave(bench):
    changes, flows = (
        {"expenses.on_assets": 0.0004, "expenses.on_reserves": 0.003},
        ("benefits", "social_levies", "terminal_policyholders", "bel"),
    )
    every = bench.reconcile(bench.own, changes)["bridges"][0]["lines"]
    (bridge,) = bench.reconcile(bench.of("expenses", "total_expenses", *flows), changes)["bridges"]
    assert bridge["lines"]["total_expenses"] == pytest.approx(every["investment_expenses"] + every["transaction_costs"])
    assert bridge["unexplained"] == pytest.approx(0, abs=1e-8)


def test_what_the_table_does_not_cover_is_unexplained(bench):
    table = bench.of("benefits", "total_expenses", "bel").query("not year > 5")
    table.loc[(table["item"] == "benefits") & (table["year"] == 4), "amount"] -= 100
    table.loc[table["item"] == "bel", "amount"] -= 250
    result, explained = bench.reconcile(table), 100 * bench.figure("deflator", 4)
    (bridge,) = result["bridges"]
    assert first(result) == (4, "benefits")
    assert bridge["lines"] == pytest.approx({"benefits": explained, "total_expenses": 0})
    assert bridge["unexplained"] == pytest.approx(250 - explained)
    assert "5 of 12 years" in set(result.frames["bridge"]["from"])
    assert "an earlier item that the table lacks: " in said(result)


def test_tolerances(bench):
    table = bench.of("benefits", "expenses", "credited_rate")
    table["amount"] *= np.select([table["item"] == "benefits", table["year"] >= 3], [1.002, 1.02], 1)
    assert first(bench.reconcile(table)) == (1, "benefits")
    loose = bench.reconcile(table, tolerance=0.003)
    assert first(loose) == (3, "expenses")
    assert "may be its cause: " in said(loose)
    assert "benefits of year 1" in said(loose)
    assert first(bench.reconcile(table, tolerance=0.003, tolerances={"expenses": 0.03})) == (3, "credited_rate")
    assert bench.reconcile(table, absolute_tolerance=20, rate_tolerance=0.001)["reconciled"]


def test_a_total_has_no_year(bench):
    result = bench.reconcile(bench.of("bel", "pvfp"), {"expenses.on_reserves": 0.003})
    assert first(result) == (None, "bel")
    assert result["bridges"][0]["unexplained"] == pytest.approx(result["first_difference"]["gap"])


@pytest.mark.parametrize(
    ("run", "message"), [("path 65", "the study has 64 paths"), ("default", "Set solvency.cash_credit_step")]
)
def test_a_run_that_we_cannot_make_is_refused(bench, run, message):
    with pytest.raises(InputError, match=message):
        bench.reconcile(bench.of("bel").assign(run=run), {"solvency.cash_credit_step": None})


def test_the_items_hold_every_flow_that_the_kernel_adds_to_the_bel():
    """Read from the source, so that a flow which is 0 in every example is found too."""
    trees = [ast.parse(path.read_text("utf-8")) for path in Path(projection.__file__).parent.glob("*.py")]
    flows = set()
    for function in (node for tree in trees for node in tree.body if isinstance(node, ast.FunctionDef)):
        steps = [node for node in ast.walk(function) if isinstance(node, ast.Assign | ast.AugAssign)]
        sources = {ast.unparse(step.targets[0]): step.value for step in steps if isinstance(step, ast.Assign)}
        posted = {
            ast.unparse(source): ast.unparse(target)
            for step in steps
            if isinstance(step, ast.Assign) and type(step.value) is type(step.targets[0]) is ast.Tuple
            for target, source in zip(step.targets[0].elts, step.value.elts, strict=True)
        }
        posted |= {ast.unparse(source): target for target, source in sources.items() if target.startswith("accounts.")}
        left = [step.value for step in steps if ast.unparse(getattr(step, "target", step)).endswith(".bel")]
        while left:
            node = left.pop()
            text = posted.get(ast.unparse(node), ast.unparse(node))
            if isinstance(node, ast.BinOp):
                left += [node.left, node.right]
            elif isinstance(node, ast.Name) and text in sources:
                left.append(sources[text])
            else:
                flows.add(text.rpartition(".")[2])
    assert flows - {"deflator"} == {row for item in BEL_FLOWS for row in item.terms}


def test_each_name_has_one_meaning_and_each_setting_exists():
    keys = {*all_keys(Study), *(f"actions.{name}" for name in REGISTRY)}
    for item in ITEMS.values():
        assert {BY_PLAIN_NAME[plain(name)] for name in (item.name, *split(item.synonyms))} == {item.name}
        assert set(split(item.settings)) <= keys
    assert [parse_run(name).scenario for name in ("Déterministe", "Scénario 007", "choc hausse des taux/3")] == [
        "certainty_equivalent",
        "path 7",
        "interest_up/path 3",
    ]
    assert [parse_run(name) for name in ("central", "0", "", "mean/3", "spread/property")] == [None] * 5


def test_the_manual_lists_every_item_in_order_with_its_marks():
    table = (Path(__file__).parents[2] / "docs" / "reconcile.md").read_text("utf-8").split("| Step | Items |")[1]
    listed = re.findall(r"(\*\*)?`(\w+[a-z])`(?:\*\*)?(\\\*)?", table.split("\n\n")[0])
    assert [(bool(bold), name, bool(star)) for bold, name, star in listed] == [
        (item in BEL_FLOWS, name, name in COSTS) for name, item in ITEMS.items() if not item.flow
    ]
