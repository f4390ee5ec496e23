"""The fund's state is declared once, holds all of the past, and runs as plain Python too."""

import ast
import json
import os
import random
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numba
import numpy as np
import pytest

import simulator
from experiments import explain, load_study, value
from experiments.output.results.keys import flattened
from experiments.valuation.scenario_sets import scenarios_of
from simulator.engine.blocks import Block
from simulator.engine.compiling import Kernel
from simulator.engine.lanes import LaneConditionError, Lanes, zero
from simulator.projection import year
from simulator.projection.driver.restart import advance, open_states, wind_up
from simulator.projection.driver.run import project, trace
from tests.funds import ALL_OFF, YEARLY_ACTIONS, example, random_fund, random_policy, run_of, scenarios_for
from tests.projection.test_independence import with_rules

ALL_ON = {name: {"enabled": True} for name in YEARLY_ACTIONS}


def example_run(*policies):
    return run_of(example().fund, scenarios_of(example(), "search"), *policies)


@pytest.mark.parametrize("stops", [[10], [0, 1, 2, 39]])
def test_a_restart_changes_no_figure_on_any_path(stops):
    run = example_run(ALL_ON, with_rules("equity_drawdown"), {})
    states = open_states(run)
    for stop in (*stops, 40):
        states = advance(run, states, stop, jobs=2)
    (whole,), staged = project([run]), wind_up(run, states)
    for name, figure in whole.totals.items():
        np.testing.assert_array_equal(staged.totals[name], figure, err_msg=name)


@pytest.mark.parametrize("seed", range(10))
def test_a_path_restarts_alone_from_its_own_state(seed):
    rng = np.random.default_rng(seed)
    fund = random_fund(rng)
    run = run_of(fund, scenarios_for(fund, seed=seed), random_policy(rng))
    run = replace(run, opening=replace(run.opening, cash=fund.cash - 1, unbooked_loss=1.0))
    saved, alone = advance(run, open_states(run), seed), replace(run, paths=np.array([7]))
    staged = wind_up(alone, advance(alone, replace(saved, values=saved.values[..., [7]]), 25))
    assert staged.pvfp[0, 0] == pytest.approx(project([run])[0].pvfp[0, 7], rel=1e-12)


def test_another_policy_takes_over_with_no_lever_left_by_the_first():
    first, second = example_run(ALL_ON), example_run(ALL_OFF)
    states = advance(second, advance(first, open_states(first), 5), 6)
    assert (states["turnover_rate"] == 0).all()
    assert (advance(first, states, 7)["turnover_rate"] == 0.1).all()


def test_a_shocked_state_loses_what_was_taken_from_it():
    run = run_of(example().fund, scenarios_of(example(), "deterministic"), {})
    states = advance(run, open_states(run), 10)
    loss = 0.4 * states["line.0.market_value"] * states["deflator"]
    before = wind_up(run, advance(run, states, 40))
    states["line.0.market_value"][:] *= 0.6
    after = wind_up(run, advance(run, states, 40))
    assert loss > 100
    assert (before.bel + before.pvfp) - (after.bel + after.pvfp) == pytest.approx(loss, rel=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_plain_python_agrees_with_the_kernel(seed):
    rng = np.random.default_rng(seed)
    if seed < 2:
        run = example_run([ALL_ON, with_rules("unrealised_gain")][seed])
    else:
        fund = random_fund(rng)
        run = run_of(fund, scenarios_for(fund, crash=4), random_policy(rng))
    ratio = 0.99 ** np.arange(run.scenarios.years + run.scenarios.maturities + 1) if seed % 2 else None
    run = replace(run, paths=np.array([3]), price_ratio=ratio)
    compiled, plain = trace(run), trace(run, plain_python=True)
    for name, values in compiled.items():
        size = np.nanmax(np.abs(values[np.isfinite(values)]), initial=0.0)
        rounding = 1e-9 * size if size > 1e-6 else 1e-6
        np.testing.assert_allclose(plain[name], values, rtol=1e-9, atol=rounding, err_msg=name)


def test_a_debugger_stops_in_the_year_and_in_the_actions():
    seen = []

    def stop(frame, event, argument):
        if frame.f_code is year.advance_year.__code__:
            seen.append(frame.f_locals["state"].books.accounts.reserves)
        elif frame.f_code.co_name == "margin_release":
            seen.append(frame.f_locals["view"].year)

    study, tracer = load_study(overrides={"years": 2}), sys.gettrace()
    sys.settrace(stop)
    try:
        result = explain(study, plain_python=True)
    finally:
        sys.settrace(tracer)
    assert (seen[0], seen[1], seen[3]) == (pytest.approx(76_600), 1, 2)
    assert result["path_pvfp"] == pytest.approx(explain(study)["path_pvfp"], rel=1e-9)


def test_an_if_on_a_lane_value_is_told_to_use_where(monkeypatch):
    def branching():
        if zero() > 0:
            return 1
        return 0

    kernel = Kernel(branching)
    monkeypatch.setattr(kernel, "compiled", numba.njit(branching))
    line = branching.__code__.co_firstlineno + 1
    with pytest.raises(LaneConditionError, match=rf"^\S*test_state.py, line {line}: .* where\(.*\.$") as caught:
        kernel()
    assert len(caught.traceback) <= 3


def test_fields_are_found_however_python_stores_annotations():
    class Deferred(Block):
        first: "Lanes"
        second: Lanes

    assert Deferred.rows() == {"first": 0, "second": 1}


def shuffled(source, rng):
    """Every class of the projection with its declarations, and its bases, in another order."""
    tree = ast.parse(source)
    for node in tree.body:
        if isinstance(node, ast.ClassDef) and node.name != "Lever":
            places = [at for at, line in enumerate(node.body) if isinstance(line, ast.AnnAssign)]
            for at, line in zip(places, rng.sample([node.body[at] for at in places], len(places)), strict=True):
                node.body[at] = line
            node.bases.reverse()
    return ast.unparse(tree)


def test_shuffled_declarations_and_empty_classes_change_no_figure(tmp_path):
    """Both edits at once, since each needs the kernel to be compiled again."""
    root, rng = Path(simulator.__file__).parents[1], random.Random(0)
    shutil.copytree(root / "simulator", tmp_path / "simulator")
    for module in sorted((tmp_path / "simulator" / "projection").glob("*.py")):
        module.write_text(shuffled(module.read_text(), rng))
    holdings = tmp_path / "simulator" / "fund" / "holdings.py"
    holdings.write_text(re.sub(r"(AssetClass = Literal\[)", r'\1"forests", "green_bonds", ', holdings.read_text()))
    keys = {"scenarios.paths": 16, "actions": ALL_ON}
    code = (
        "import json; from experiments import *; from simulator.projection.accounts import Accounts;"
        f"print(json.dumps([list(Accounts.rows()), value(load_study(None, {keys}), scr=True).figures]))"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": str(root)}
    rows, figures = json.loads(subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment))
    assert {"forests_low", "green_bonds_weight"} < set(rows)
    assert rows[0] != "year"
    expected = value(load_study(None, keys), scr=True).figures
    found, expected = ({key: x for key, x in flattened(each) if isinstance(x, float)} for each in (figures, expected))
    assert found["scr"] > 0
    assert found == pytest.approx(expected, rel=1e-11, abs=1e-9)
