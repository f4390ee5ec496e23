"""Bounds hold under every variation, and the objective may read them all."""

import itertools
import tomllib

import numpy as np
import pytest

from experiments import InputError, adopt, check, export_scenarios, load_study, optimize, value, write_example
from experiments.valuation.model import build_model
from experiments.valuation.variations import cases_of, variations_of
from tests.choosing.support import SMALL, by_group, small

CASES = {"rates_up": {"curve.shift": 0.02}, "calm": {"scenarios.volatilities.equity": 0.02}}
SWITCHES = {"turnover": {"rate": 0.1, "gains_only": False}, "ppe_release": {"cap": 1.0}, "sensitivity_gap": {"gap": -1}}


@pytest.fixture(scope="module")
def enumerated():
    """The study, its eight policies, and their gains [case, policy] from a separate study for each case."""
    study = small(**{"search.actions": list(SWITCHES), "search.genes": SWITCHES, "search.realism": False})
    baseline = build_model(study).baseline
    policies = [
        baseline | {name: baseline[name] | {"enabled": on} for name, on in zip(SWITCHES, switches, strict=True)}
        for switches in itertools.product([False, True], repeat=3)
    ]
    cases = [study.changed(keys) for keys in ({}, *CASES.values())]
    gains = np.array([[by_group(case, "search", each, "pvfp").mean() for each in policies] for case in cases])
    return study.changed({"search.variations": CASES}), policies, gains


@pytest.mark.parametrize(("across", "combine"), [("central", lambda g: g[0]), ("mean", np.mean), ("worst", np.min)])
def test_the_leader_has_the_best_gain_across_the_cases(enumerated, across, combine):
    study, policies, gains = enumerated
    result, combined = optimize(study.changed({"search.across": across})), [combine(each) for each in gains.T]
    assert result["leader"]["actions"] == policies[np.argmax(combined)]
    assert result.frames["history"]["best_pvfp"].iloc[-1] - result["baseline"]["pvfp"] == pytest.approx(max(combined))
    for name, keys in CASES.items():
        gain = by_group(study.changed(keys), "fresh", result["best"]["actions"], "pvfp").mean()
        assert result["variations"][name]["gain"] == pytest.approx(gain)
    assert result.frames["variations"]["case"].tolist() == ["central", *CASES]


def test_a_bound_must_hold_under_a_variation_too():
    study, keys = small(), {"curve.shift": -0.01}
    free = optimize(study)["best"]["actions"]
    floor = float(np.mean([value(study.changed(keys | {"actions": each}))["credited_rate"] for each in ({}, free)]))
    bound = {"search.constraints": {"credited_rate": {"at_least": floor}}}
    assert optimize(study.changed(bound))["best"]["actions"] == free
    varied = optimize(study.changed(bound | {"search.variations": {"low": keys}}))
    assert varied["leader"]["actions"] != free
    assert value(study.changed(keys | {"actions": varied["leader"]["actions"]}))["credited_rate"] >= floor
    assert {each["case"] for each in varied["bounds"]} == {"central", "low"}


@pytest.mark.parametrize(
    ("keys", "names"),
    [
        ({}, ["rules_2027"]),
        ({"valuation_date": "2026-01-30"}, ["rules_2027"]),
        ({"valuation_date": "2026-01-29"}, []),
        ({"valuation_date": "2027-01-30"}, []),
        ({"solvency.rules": "2027"}, []),
        ({"format_version": 1}, []),
        ({"search.variations": {}}, []),
        ({"search.variations.up.curve.shift": 0.01}, ["rules_2027", "up"]),
        ({"search.variations.up.curve.shift": 0.01, "search.coming_rules": False}, ["up"]),
    ],
)
def test_the_coming_rules_are_a_variation_in_the_year_before(keys, names):
    assert list(variations_of(small("2026", **keys))) == names


def test_supplied_scenarios_follow_a_variations_curve(tmp_path):
    study = small("2026", **{"search.variations.up.curve.shift": 0.01})
    export_scenarios(study, tmp_path / "set.parquet")
    drawn, read = (
        cases_of(build_model(each))
        for each in (study, study.changed({"scenarios.source.file": tmp_path / "set.parquet"}))
    )
    for name in ("rules_2027", "up"):
        assert value(read[name].study)["pvfp"] == pytest.approx(value(drawn[name].study)["pvfp"], rel=1e-4)


def test_a_variation_names_files_from_its_studys_folder_and_is_adopted_whole(tmp_path):
    path = write_example(tmp_path / "fund")
    (path.parent / "strong.csv").write_text("seniority,rate\n0,0.15\n")
    path.write_text(
        path.read_text("utf-8") + '\n[search.variations]\nlapses = { "lapses.file" = "strong.csv" }\n', "utf-8"
    )
    result = optimize(load_study(path, SMALL | {"search.evaluations": 10}))
    assert result["variations"]["lapses"]["baseline"]["pvfp"] != result["validation"]["baseline"]["pvfp"]
    assert "search.variations.lapses.lapses" in result.inputs
    adopted = tomllib.loads(adopt(result, tmp_path / "new.toml", warn=lambda _: None).read_text("utf-8"))
    assert adopted["search"]["variations"] == {"lapses": {"lapses": {"file": "fund/strong.csv"}}}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"search.variations.up.curve.shfit": 0.01}, "search.variations.up: .*Did you mean 'shift'"),
        ({"search.variations.up.actions.turnover.rate": 0.01}, "changes `actions`, which all cases share"),
        ({"search.variations.central.years": 10}, "name none 'central'"),
        ({"search.variations.up": {}}, "changes nothing"),
        ({"search.variations.few.scenarios.paths": 32, "search.across": "mean"}, "the variation few has other paths"),
    ],
)
def test_a_wrong_variation_is_refused_before_the_search(keys, words):
    with pytest.raises(InputError, match=words):
        optimize(small(**keys))


def test_check_reads_the_variations_and_an_idle_one_is_named():
    assert (
        "search.variations.x" in check(small(**{"search.variations.x.lapses.file": "no.csv"}))["problems"][0]["message"]
    )
    result = optimize(small(**{"search.variations.idle.name": "other", "search.evaluations": 5}))
    assert any("idle changes none" in each for each in result.warnings)
