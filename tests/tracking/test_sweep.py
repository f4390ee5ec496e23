from dataclasses import replace

import numpy as np
import pytest

from experiments.execution import Execution
from experiments.search.genomes import batch_of
from experiments.studies.compare import compare
from experiments.studies.sweep.cases import parse_over
from experiments.studies.sweep.sweep import sweep
from experiments.studies.value import value
from experiments.valuation.model import build_model
from experiments.valuation.valuer import Valuer
from simulator.errors import InputError
from tests.tracking.support import small_study


def test_the_loss_is_the_paired_difference_on_fresh_paths():
    results, study = [], small_study()
    swept = sweep(study, {"curve.shift": [0.0, 0.02]}, on_case=lambda number, label, case, _: results.append(case))
    first, second = swept["cases"]
    assert (first["pvfp_lost"], first["first_winner"]) == (0, "reference")
    assert second["differs"]
    assert second["gain"] == results[1]["validation"]["gain"]

    model = build_model(study.changed({"curve.shift": 0.02}))
    valuer = Valuer(model, "fresh", 1)
    theirs, own = valuer.project(batch_of(model, [each["best"]["actions"] for each in results])).pvfp
    groups = valuer.scenarios.groups
    pairs = np.array([(own - theirs)[groups == group].mean() for group in np.unique(groups)])
    assert second["pvfp_lost"] == pytest.approx(pairs.mean())
    assert second["pvfp_lost_stderr"] == pytest.approx(pairs.std(ddof=1) / np.sqrt(len(pairs)))


def test_a_first_winner_that_breaks_a_later_constraint_does_not_hold():
    swept = sweep(small_study(), {"search.constraints": [{}, {"credited_rate": {"at_least": "baseline"}}]})
    assert swept["cases"][1]["first_winner"] == "misses its bound on Credited rate"
    assert swept.answer[0].startswith("In 0 of the 1")


def test_an_action_that_is_not_searched_stays_the_cases_own():
    study = small_study(
        **{"search.actions": ["dividend_reinvestment"], "search.genes.dividend_reinvestment.share": 1.0}
    )
    study = study.changed({"search.genes.dividend_reinvestment.enabled": True})
    _, second = sweep(study, {"actions.turnover.rate": [0.01, 0.1]})["cases"]
    assert (second["first_winner"], second["pvfp_lost"]) == ("same winner", 0)


def test_a_sweep_of_fronts_compares_every_objective():
    _, second = sweep(small_study(), {"seed": [1, 2]}, command="pareto")["cases"]
    assert second["differs"]
    assert second["scr_lost_stderr"] > 0
    assert second["pvfp_lost_stderr"] > 0


def test_values_match_single_runs():
    study, over = small_study(), {"scenarios.volatilities.equity": [0.18, 0.3], "dynamic_lapses.most": [0.3, 0.1]}
    cases = sweep(study, over, command="value")["cases"]
    alone = [value(study.changed(case["keys"]))["pvfp"] for case in cases]
    assert [case["pvfp"] for case in cases] == alone
    assert len(set(alone)) == 4
    assert cases[1]["pvfp_change"] == pytest.approx(alone[1] - alone[0])
    assert cases[1]["pvfp_change_stderr"] < cases[1]["pvfp_stderr"]


@pytest.mark.parametrize(
    ("trouble", "statuses"),
    [(InputError("no"), ["done", "failed", "done"]), (KeyboardInterrupt(), ["done", "interrupted", "not run"])],
)
def test_trouble_in_one_case_loses_no_other(trouble, statuses):
    def progress(task, done, planned):
        if task.startswith("Case 2"):
            raise trouble

    swept = sweep(small_study(), {"seed": [1, 2, 3]}, command="value", execution=Execution(progress=progress))
    assert list(swept.frames["sweep"]["status"]) == statuses
    assert swept["cases"][0]["pvfp"] == value(small_study())["pvfp"]
    assert "case 2" in swept.warnings[-1].lower()


@pytest.mark.parametrize(
    ("over", "command", "message"),
    [
        (["curve.shift=0,0.5"], "optimize", r"Case 2 \(curve.shift=0.5\)"),
        (["curve.shfit=0"], "optimize", "shift"),
        (["actions.turnover.rate=0.1,9"], "value", "Case 2"),
        (["search.objective=pvfp,profit"], "optimize", "Case 2"),
        (["search.algorithm=ga,exhaustive"], "optimize", "Case 2"),
        (["search.algorithm=ga,ants"], "pareto", "does not read"),
        (["curve.shift=0,01,0,02"], "value", "with a point"),
        (["seed=1", "seed=2"], "value", "twice"),
        (["seed"], "value", "write dotted.key"),
        ([f"{key}=1,2,3,4,5" for key in ("seed", "years", "fund.pre")], "value", "125 cases"),
    ],
)
def test_every_case_is_checked_before_the_first_runs(over, command, message):
    with pytest.raises(InputError, match=message):
        sweep(small_study(), parse_over(over), command=command, on_case=lambda *_: pytest.fail("a case ran"))


def test_commas_within_a_value_do_not_part_it():
    texts = ["fund.ppe=[1,2], [3]", 'name="a,b",l\'autre', "x={a=1,b=2},none"]
    assert parse_over(texts) == {"fund.ppe": [[1, 2], [3]], "name": ["a,b", "l'autre"], "x": [{"a": 1, "b": 2}, None]}


def test_compare_shows_errors_and_only_what_differs(valued):
    other = replace(value(small_study(seed=2)), inputs=valued.inputs | {"bonds": "0" * 64})
    compared = compare([valued, other])
    assert compared["differences"] == {"inputs.bonds": [valued.inputs["bonds"], "0" * 64], "seed": ["1", "2"]}
    row = compared.frames["figures"].set_index("figure").loc["pvfp"]
    assert (row["run_2"], row["run_2_stderr"]) == (other["pvfp"], other["pvfp_stderr"])
    with pytest.raises(InputError, match="no runs"):
        compare()
