"""Actions written by users."""

import os
import textwrap

import numpy as np
import pytest

from experiments import InputError, load_study, optimize, value, write_example
from experiments.valuation.model import build_model
from experiments.valuation.scenario_sets import scenarios_of
from simulator.projection.driver.kernel import project_paths
from simulator.projection.driver.run import trace
from tests.commands import almopt_json
from tests.funds import run_of

HEADER = "import math\nfrom actions import *\n"


def study_with(folder, body, declaration='stage="investment", levers=["turnover_rate"], after="turnover"', **keys):
    source = f"{HEADER}@action({declaration}, enabled=True)\ndef mine(view, genes, levers):\n"
    (folder / "mine.py").write_text(source + textwrap.indent(body, "    "))
    return load_study(overrides={"plugins": [str(folder / "mine.py")], "scenarios.paths": 20} | keys)


def test_the_shipped_example_does_what_it_says_without_recompiling_the_kernel(tmp_path):
    model = build_model(load_study(write_example(tmp_path), {"plugins": "ppe_cushion.py", "scenarios.paths": 60}))
    scenarios = scenarios_of(model, "search")
    policy = {"ppe_cushion": {"enabled": True, "floor": 0.03, "until": 9, "when": "in_calm"}}
    a = trace(run_of(model.fund, scenarios, policy, registry=model.registry))
    ppe, reserves = a["ppe"][:, :-1], a["reserves"][:, :-1]
    applies = (a["year"] <= 9)[:, 1:] & (a["equity_drawdown"] >= -0.2)[:, 1:] & (ppe > 0)
    cushioned = np.maximum(ppe - 0.03 * reserves, 0) / np.where(ppe > 0, ppe, 1)
    np.testing.assert_allclose(a["ppe_cap"][:, 1:], np.where(applies, cushioned, 1.0), atol=1e-12)
    assert 0 < applies[:, :9].mean() < 1
    assert len(project_paths.compiled.signatures) == 1


def test_an_own_action_is_searched_like_the_others(tmp_path):
    declaration = (
        'stage="investment", levers=["transaction_cost"], genes=[Integer("n", 0, 5, baseline=5), '
        'Switch("twice", baseline=True), Choice("kind", ("dear", "cheap"), baseline="dear")]'
    )
    body = 'levers.transaction_cost = 0.001 * (1 + genes.n) * (1 + genes.twice) * (1 if genes.kind != "dear" else 2)'
    keys = {"search": {"actions": ["mine"], "algorithm": "exhaustive", "genes": {"mine": {"enabled": True}}}}
    result = optimize(study_with(tmp_path, body, declaration, **keys, **{"search.constraints": {}}))
    assert result["best"]["actions"]["mine"] == {"enabled": True, "n": 0, "twice": False, "kind": "cheap"}
    assert result["evaluations"] == 24


def test_a_later_action_has_the_last_word(tmp_path):
    halved = value(study_with(tmp_path, "levers.turnover_rate /= math.sqrt(4)"))
    direct = value(load_study(overrides={"actions.turnover.rate": 0.05, "scenarios.paths": 20}))
    assert halved["pvfp"] == direct["pvfp"]


def test_an_edit_to_the_file_is_seen(tmp_path):
    first, second = (value(study_with(tmp_path, f"levers.turnover_rate = {rate}")) for rate in ("0.01", "0.02"))
    assert first["pvfp"] != second["pvfp"]
    assert first.inputs["plugins.0"] != second.inputs["plugins.0"]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("levers.turnover_rate = 1.5", r"In year 1 .*'mine' left the lever turnover_rate at 1.5.*from 0 to 1"),
        ("levers.turnover_rate = math.sqrt(3 - view.year) / 9", r"In year 4 .*turnover_rate at nan. Correct line 5"),
        ("levers.ppe_cap = 0.5", r"mine.py, line 5: levers has no field 'ppe_cap'. It has: turnover_rate"),
        ("levers.turnover_rate = view.income", r"line 5: view has no field 'income'"),
        ("levers.turnover_rate = genes.rate", r"genes has no field 'rate'"),
        ("view.reserves = 0.0", r"view.reserves can be read but not set"),
        ("levers.turnover_rate = view[1].reserves", r"does not compile"),
        ("levers.turnover_rate = open('x')", r"'mine' does not compile. mine.py, line 5"),
        (
            "if view.year > 2:\n    raise ValueError('no')",
            r"in year 3. Correct line 6 of mine.py: .*ValueError\('no'\)",
        ),
        ("x = 3 - view.year\nlevers.turnover_rate = 0.1 / x", r"In year 3 .*line 6 of mine.py: it divides by zero"),
        ("assert view.equity_drawdown > -0.3, 'too deep'", r"line 5 of mine.py: it raises AssertionError\('too deep"),
        ("levers.turnover_rate = (0.0, 0.1)[int(view.year)]", r"in year 2. Correct line 5 of mine.py: .*IndexError"),
        ("levers.turnover_rate = = 1", r"mine.py, line 5: SyntaxError"),
    ],
)
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_a_mistake_in_the_code_is_named(tmp_path, body, message):
    with pytest.raises(InputError, match=message):
        value(study_with(tmp_path, body))


@pytest.mark.parametrize(
    ("declaration", "body", "message"),
    [
        ('stage="investment", levers=["turnover_rate"]', "pass", r"both set the lever turnover_rate.*after=\["),
        ('stage="investment", levers=["ppe_cap"]', "pass", "not a lever of the investment stage"),
        ('stage="credit", levers=[]', "pass", "Did you mean 'crediting'"),
        ('stage="crediting", levers=[], after=["turnovr"]', "pass", "Did you mean 'turnover'"),
        ('stage="crediting", levers=[], genes=[Real("x", 0, 1, baseline=2)]', "pass", "line 3: x must be a number"),
        ('stage="crediting", levers=[], on="do {this}"', "pass", "sentence that cannot be filled"),
        ('stage="investment", levers=["shortest_purchase"]', "levers.shortest_purchase = 13", "1 to longest_purchase"),
        ('stage="investment", levers=["longest_purchase"]', "levers.longest_purchase = 9.5", "whole number"),
        (
            'stage="crediting", levers=[], genes=[Choice("c", ("a", "b"), baseline="a")]',
            "if genes.c == 'z':\n    return",
            "'z' is not an option. There are: a, b",
        ),
    ],
)
def test_a_mistake_in_the_declaration_is_named(tmp_path, declaration, body, message):
    with pytest.raises(InputError, match=message):
        value(study_with(tmp_path, body, declaration))


def test_actions_and_objectives_are_found_through_entry_points(tmp_path):
    (tmp_path / "theirs.py").write_text(
        f"{HEADER}from experiments import objective\n"
        '@action(stage="investment", levers=["transaction_cost"], genes=[Real("cost", 0, 0.1, baseline=0.1)])\n'
        "def friction(view, genes, levers):\n    levers.transaction_cost = genes.cost\n"
        "@objective(maximise=False)\ndef spend(figures):\n    return figures.pvfp\n"
    )
    record = tmp_path / "theirs-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: theirs\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text(
        "[almopt.actions]\nfriction = theirs:friction\n[almopt.objectives]\nspend = theirs:spend\n"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    assert almopt_json("actions", cwd=tmp_path, env=environment)["actions"]["friction"]["searched"]
    search = "search={actions=['friction'], objective='spend', constraints={}, evaluations=30}"
    found = almopt_json("optimize", "--scenarios", 8, "--set", search, "--no-track", cwd=tmp_path, env=environment)
    assert found["best"]["actions"]["friction"]["enabled"]
    assert found["best"]["pvfp"] < found["baseline"]["pvfp"]


@pytest.mark.parametrize(
    "body",
    [
        "levers.transaction_cost += view.year / 1000",
        "def cost():\n    return view.year / 1000\nlevers.transaction_cost = cost()",
        "seen = view\nlevers.transaction_cost = seen.year / 1000",
    ],
)
def test_an_action_that_reads_the_view_runs_every_year_from_the_defaults(tmp_path, body):
    declaration, keys = 'stage="investment", levers=["transaction_cost"]', {"allocation.transaction_cost": 0}
    model = build_model(study_with(tmp_path, body, declaration, **keys))
    a = trace(run_of(model.fund, scenarios_of(model, "deterministic"), {}, registry=model.registry))
    np.testing.assert_allclose(a["transaction_cost"], a["year"] / 1000)
