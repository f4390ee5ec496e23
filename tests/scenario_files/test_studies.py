"""Studies on scenario files, against the same study on the generator that made them."""

from dataclasses import replace

import numpy as np
import pytest

from experiments.reading.scenario_files.export import write_scenarios
from experiments.reading.scenario_files.supplied import Supplied
from experiments.settings.fund_study import load_study
from experiments.settings.hashes import input_hashes
from experiments.studies.optimize.policy import optimize
from experiments.studies.value import value
from experiments.valuation.model import build_model
from experiments.valuation.scenario_sets import holding_out, scenarios_of, stress_scenario
from simulator.errors import InputError
from simulator.solvency.rates import shocked_curves
from tests.scenario_files.layouts import as_folder, by_date, by_variable, drawn, moodys, prophet, save, stacked

STUDY = load_study(None, {"scenarios.paths": 24, "years": 12, "scenarios.sampling": "antithetic"})


@pytest.fixture(scope="module")
def model():
    return build_model(STUDY)


@pytest.fixture(scope="module")
def generated(model):
    return scenarios_of(model, "search")


@pytest.fixture(scope="module")
def expected():
    return value(STUDY, scr=True)


@pytest.fixture(scope="module")
def exported(generated, tmp_path_factory):
    return on(write_scenarios(generated, tmp_path_factory.mktemp("export") / "set.parquet"))


def on(path, **settings):
    return STUDY.changed({"scenarios.source": {"file": str(path), **settings}})


def interest(result, shock, kind="net"):
    return result["modules"]["market"]["parts"]["interest"]["parts"][shock][kind]


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_an_export_gives_the_very_same_figures(tmp_path, generated, expected, suffix):
    result = value(on(write_scenarios(generated, tmp_path / f"set.{suffix}")), scr=True)
    for name in ("pvfp", "pvfp_stderr", "bel", "scr", "scr_stderr", "modules"):
        assert result[name] == expected[name]
    assert "scenarios.source" in result.inputs


@pytest.mark.parametrize("layout", [lambda s: by_date(moodys(s)), lambda s: by_variable(prophet(s)), as_folder])
def test_each_layout_gives_the_same_value(tmp_path, generated, expected, layout):
    """Only real prices differ: they are derived from the paths."""
    settings = {"antithetic": "adjacent", "compounding": "annual", "units": {"rate": "decimal"}}
    result = value(on(save(tmp_path / "set", layout(generated)), **settings))
    assert result["pvfp"] == pytest.approx(expected["pvfp"], rel=1e-4)
    assert result["pvfp_stderr"] == pytest.approx(expected["pvfp_stderr"], rel=1e-3)


def test_supplied_shocked_sets_against_rescaling(tmp_path, model, generated, expected, exported):
    """Hull-White on a shocked curve is the central set rescaled."""
    curves = shocked_curves(model.curves, model.rules)
    sets = [scenarios_of(replace(model, curves=replace(model.curves, valuation=each)), "search") for each in curves]
    up, down = (str(write_scenarios(each, tmp_path / f"{at}.parquet")) for at, each in enumerate(sets))

    def supplying(**files):
        return exported.changed({f"scenarios.source.{shock}.file": file for shock, file in files.items()})

    result = value(supplying(up=up, down=down), scr=True)
    assert result["scr"] == pytest.approx(expected["scr"], rel=1e-8)
    assert interest(result, "interest_up", "gross") == pytest.approx(interest(expected, "interest_up", "gross"))

    poorer = replace(sets[0], indices={n: v * 0.99 ** np.arange(13) for n, v in sets[0].indices.items()})
    result = value(supplying(up=str(write_scenarios(poorer, tmp_path / "poorer.parquet"))), scr=True)
    assert interest(result, "interest_up") > interest(expected, "interest_up") + 100
    assert interest(result, "interest_down") == interest(expected, "interest_down")
    with pytest.raises(InputError, match="bp away from the study's curve"):
        build_model(supplying(up=down, down=up))
    with pytest.raises(InputError, match="10 paths do not match the 24"):
        build_model(supplying(up=str(write_scenarios(sets[0].take(slice(10)), tmp_path / "few.parquet"))))


@pytest.mark.parametrize("layout", ["table", "numbered", "folder"])
def test_sets_stacked_by_shock(tmp_path, model, generated, layout):
    curves = shocked_curves(model.curves, model.rules)
    up, down = (scenarios_of(replace(model, curves=replace(model.curves, valuation=each)), "search") for each in curves)
    up = replace(up, indices={name: index * 0.99 ** np.arange(13) for name, index in up.indices.items()})
    sets = {"equity down": down, "Central": generated, "IR_UP": up, "choc taux baisse": down.take(slice(10))}
    source = {"file": str(tmp_path / "set"), "antithetic": "adjacent"}
    if layout == "folder":
        save(
            tmp_path / "set", {f"{name}/{file}": rows for name in sets for file, rows in as_folder(sets[name]).items()}
        )
        source |= {"compounding": "annual", "units": {"rate": "decimal"}}
    elif layout == "table":
        save(tmp_path / "set", stacked("Choc", {name: by_date(moodys(each)) for name, each in sets.items()}))
    else:
        save(tmp_path / "set", stacked("Run", {at: by_date(moodys(each)) for at, each in enumerate(sets.values())}))
        source |= {"where": {"Run": 1}, "up": {"where": {"Run": 2}}}
    built = build_model(STUDY.changed({"scenarios.source": source}))
    assert built.supplied.shocked.keys() == {"interest_up"}
    for found, expected in ((built.supplied.central, generated), (built.supplied.shocked["interest_up"], up)):
        np.testing.assert_allclose(found.deflator, expected.deflator, rtol=1e-12)
        np.testing.assert_allclose(found.indices["equity"], expected.indices["equity"], rtol=1e-12)
    assert any("down set cannot be used" in each and "10 paths" in each for each in built.warnings) == (
        layout != "numbered"
    )


def test_the_hash_of_a_folder_covers_its_subfolders(tmp_path):
    folder = save(tmp_path / "set", {"equity": [[1]], "up/rates/curve_1": [[2]]})
    study = STUDY.changed({"scenarios.source.file": str(folder)})
    hashes = [input_hashes(study)["scenarios.source"]]
    (folder / "up/rates/curve_1.csv").write_text("3")
    hashes.append(input_hashes(study)["scenarios.source"])
    (folder / "up").rename(folder / "down")
    hashes.append(input_hashes(study)["scenarios.source"])
    assert len(set(hashes)) == 3
    (folder / "down" / "loop").symlink_to(folder, target_is_directory=True)
    assert input_hashes(study)["scenarios.source"] == hashes[-1]


def test_another_curve_is_reported_or_followed(tmp_path, generated, expected, exported):
    def moved(gap, **settings):
        scenarios = generated.rescaled(np.exp(-gap * np.arange(60)))
        return on(write_scenarios(scenarios, tmp_path / f"{gap}{len(settings)}.parquet"), **settings)

    assert "Year 0 is 5.1 bp away" in " ".join(build_model(moved(0.0005)).warnings)
    with pytest.raises(InputError, match="set rescale = true"):
        build_model(moved(0.005))
    assert value(moved(0.005, rescale=True))["pvfp"] == pytest.approx(expected["pvfp"], rel=1e-9)
    shift = {"curve.shift": 0.01}
    assert value(exported.changed(shift))["pvfp"] == pytest.approx(value(STUDY.changed(shift))["pvfp"], rel=1e-9)


def test_single_paths_need_no_generator(model, exported):
    bare = exported.changed({"scenarios.volatilities": None, "scenarios.correlations": None})
    assert value(bare, deterministic=True, scr=True)["scr"] == value(STUDY, deterministic=True, scr=True)["scr"]
    ours, theirs = (stress_scenario(each, "falling_equity") for each in (build_model(bare), model))
    np.testing.assert_array_equal(ours.indices["world_equity"], theirs.indices["world_equity"])


@pytest.mark.parametrize("groups", [np.arange(24), np.arange(24) // 2, np.arange(24) % 12, np.arange(24) % 5])
def test_paths_are_shared_out_by_whole_groups(groups):
    supplied = Supplied(replace(drawn(paths=24), groups=groups), {}, True)
    for paths in (1, 5, 10, 24, 99):
        for validation in (None, 1, 10, 99):
            used, held = supplied.shares(paths, validation)
            assert not set(groups[used]) & set(groups[held])
            assert all(np.isin(groups, groups[each]).sum() == len(each) for each in (used, held))
            assert 0 < len(used) <= max(paths, 5)
            assert len(held) <= max(validation or len(used), 5)
            assert len(held) or (validation is None and len(used) == 24)


def test_a_search_is_validated_on_held_out_paths(generated, exported):
    result = optimize(exported.changed({"scenarios.validation_paths": 8, "search.evaluations": 6}))
    assert result["validation"]["paths"] == 8
    assert "8 serve for the search, 8 confirm the winner and 8 give its figures" in " ".join(result.notices)
    model = build_model(exported)
    shared = holding_out(model)
    for at, sample in enumerate(("search", "confirmation", "fresh")):
        np.testing.assert_array_equal(scenarios_of(shared, sample).deflator, generated.deflator[8 * at : 8 * at + 8])
    roomy = holding_out(build_model(exported.changed({"scenarios.paths": 4})))
    assert "4 serve for the search, 8 confirm the winner and 4 give" in " ".join(roomy.notices)
    with pytest.raises(InputError, match="each need their own paths"):
        holding_out(build_model(exported.changed({"scenarios.validation_paths": 22})))


def test_doubtful_sets_are_noted_or_refused(tmp_path, generated):
    drifting = replace(generated, deflator=generated.deflator * 0.98 ** np.arange(13))
    notices = " ".join(build_model(on(save(tmp_path / "set", by_date(moodys(drifting))))).warnings)
    assert "The deflator is no martingale" in notices
    assert 'Set antithetic = "adjacent"' in notices
    with pytest.raises(InputError, match="marked real_world"):
        build_model(on(write_scenarios(replace(generated, measure="real_world"), tmp_path / "real.csv")))
