import json
import math
from functools import partial

import numpy as np
import pytest
from typer.testing import CliRunner

from experiments.cli import app
from experiments.examples import write_example
from experiments.execution import Execution
from experiments.settings.guarantee_study import load_guarantee
from experiments.studies.guarantee.design import design_guarantee
from experiments.studies.guarantee.references import guarantee_references
from experiments.studies.guarantee.value import price_guarantee
from simulator.errors import InputError
from simulator.guarantee import reference
from simulator.guarantee.reference_fees import FEE_CASES

SHORT = {"contract": {"deferral": 2, "withdrawal_years": 10}, "design.withdrawal_rate": [0.08, 0.12]}
UNVIABLE = {"contract": {"withdrawal_years": 10}, "market.rate": -0.02, "fee": None}


def study(paths=1000, **changes):
    return load_guarantee(None, {"scenarios.paths": paths, **changes})


def test_the_example_gives_the_gompertz_reference_and_its_figures_add_up():
    result = price_guarantee(study(20_000))
    assert abs(result["fair_fee"] - 0.00289) < 4 * result["fair_fee_stderr"] < 0.0002
    assert result["commercial_fee"] == max(case["fee"] for case in result["fee_cases"].values())
    held = result["reserve"]
    assert held["gross"] == pytest.approx(result["benefits"] - result["fees"] * result["fair_fee"] / 0.0076)
    assert held["ceded"] == pytest.approx(held["gross"] / 2)
    market, life = result["modules"]["market"], result["modules"]["life"]
    assert result["scr"] == pytest.approx(math.sqrt(market**2 + life**2 + market * life / 2) + 0.08 * 0.76)
    assert result["greeks"]["rho"] < 0 < result["greeks"]["vega"]
    for group in (result["reserve"], result["greeks"], result["hedge"], result["modules"]):
        assert all(group[f"{name}_stderr"] >= 0 for name in group if not name.endswith("_stderr"))
    assert result.warnings == []


def test_without_a_fee_the_guarantee_is_worth_nothing_whatever_the_threads():
    one, two = (price_guarantee(study(**SHORT, fee=None), execution=Execution(jobs=jobs)) for jobs in (1, 2))
    assert one["value"] == pytest.approx(0, abs=1e-4)
    assert one.figures == two.figures


def test_no_fair_fee_is_said_plainly():
    result = price_guarantee(study(**UNVIABLE))
    assert result["fair_fee"] is result["commercial_fee"] is None
    assert result.answer[0].startswith("No fair fee")
    charged = price_guarantee(study(**UNVIABLE | {"fee": 0.01}))
    assert charged["value"] > 0
    assert charged["reserve"] is None


def test_a_contract_in_force_needs_its_economic_cost_for_a_reserve():
    sold = study(**SHORT, in_force={"years": 5, "account": 0, "benefit_base": 100})
    assert price_guarantee(sold)["reserve"] is None
    deathless = sold.changed({"economic_cost": 0.003, "contract.age": 0})
    annuity = 10 * np.exp(-0.04 * np.arange(1, 8)).sum()
    assert price_guarantee(deathless)["reserve"]["gross"] == pytest.approx(annuity, rel=1e-3)


def test_curves_and_tables_are_read_from_files(tmp_path):
    file = write_example(tmp_path).with_name("guarantee.toml")
    (tmp_path / "flat.csv").write_text("maturity,rate\n" + "".join(f"{n},{math.expm1(0.04)}\n" for n in range(1, 151)))

    def fee(**changes):
        return price_guarantee(load_guarantee(file, {"scenarios.paths": 400, **changes}))["fair_fee"]

    assert fee(**{"curve.file": "flat.csv", "market.rates": "curve", "market.rate": 0}) == pytest.approx(fee(), 1e-4)
    table = {"mortality.file": "mortality.csv"}
    assert fee(**table, sex="female") > 1.1 * fee(**table)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"market.rates": "curve"}, r"add \[curve\]"),
        ({"curve.file": "curve.csv"}, "would not be used"),
        ({"model_points.file": "points.csv"}, "the study of a euro fund"),
        ({"sex": "female"}, r"add \[mortality\]"),
        ({"fee": 76}, "Rates are decimals"),
        ({"design.equity_share": [20, 80]}, "design.equity_share must be a number from 0 to 1"),
        ({"in_force": {"years": 1, "account": 90, "benefit_base": 100}}, "priced at issue"),
    ],
)
def test_bad_studies_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        design_guarantee(study(**changes))


@pytest.fixture(scope="module")
def searched():
    small = study(400, **SHORT, **{"design.evaluations": 30, "design.population": 10})
    return small, design_guarantee(small)


def test_the_front_is_undominated_and_equals_each_designs_own_valuation(searched):
    small, result = searched
    scores = np.array([[-each["income"], each["fair_fee"], each["scr"]] for each in result["front"]])
    assert len(scores) > 3
    assert not (scores[:, None] < scores).all(axis=2).any()
    assert scores[:, 1].max() <= small.design.highest_fee
    chosen = result["front"][result["compromise"] - 1]
    terms = dict(chosen["design"])
    ratchet = terms.pop("ratchet")
    terms["deferral_ratchets_per_year"] = int(ratchet in ("deferral", "throughout"))
    terms["payout_ratchet_years"] = int(ratchet in ("payout", "throughout"))
    alone = price_guarantee(small.changed({"contract": {"deferral": 2, **terms}, "fee": None}))
    for name in result["objectives"]:
        assert chosen[name] == pytest.approx(alone[name])
        assert chosen["fresh"][name] != chosen[name] or chosen[f"{name}_stderr"] < 1e-12
    assert result.frames["front"]["fair_fee"][chosen["point"]] == chosen["fresh"]["fair_fee"]


def test_a_resumed_search_ends_like_an_unbroken_one(searched, tmp_path):
    small, whole = searched

    def interrupt(task, done, planned):
        if done >= 15:
            raise KeyboardInterrupt

    run = partial(Execution, checkpoints=tmp_path)
    assert design_guarantee(small, execution=run(progress=interrupt))["interrupted"]
    resumed = design_guarantee(small, execution=run(resume=True))
    assert resumed.figures == whole.figures
    assert resumed.checkpoints == tuple(tmp_path.iterdir()) != ()


def test_a_design_without_a_fair_fee_is_infeasible():
    result = design_guarantee(
        study(200, **UNVIABLE, **{"design.evaluations": 6, "design.withdrawal_rate": [0.08, 0.12]})
    )
    assert not result["feasible"]
    assert result["compromise"] is None
    assert "No design is recommended" in result.answer[0]
    assert set(result.frames["front"]["marks"]) == {"no fair fee"}


def test_a_missed_reference_exits_1(public_data, tmp_path, monkeypatch):
    base, other = FEE_CASES[:2]
    monkeypatch.setattr(reference, "FEE_CASES", [base._replace(fee=2 * base.fee), other])
    file = public_data / "mortality" / "TGF05-TGH05.xls"
    options = ["--scenarios", "2000", "--seed", "2", "--json", "--no-track", "--out", str(tmp_path)]
    run = CliRunner().invoke(app, ["guarantee", "references", str(file), *options])
    figures = json.loads(run.stdout)
    assert run.exit_code == 1
    assert [row["case"] for row in figures["checks"] if not row["passed"]] == [base.label]
    assert figures["missed"] == 1
    assert "wrong by 3% could pass" in figures["warnings"][0]
    sampled = sum(row["obtained_stderr"] > 0 for row in figures["checks"])
    assert sampled + len(FEE_CASES) - 2 <= reference.SAMPLED_ROWS
    with pytest.raises(InputError, match="period tables"):
        guarantee_references(public_data / "mortality" / "TH0002.csv")
