"""What release 1.0 stored, from an invented fund. Every later release must open it: never write these files again.

Full paths were cut to file names, so the tests run in a copy of the folder. A new format gets a folder of its own.
"""

import html
import json
import re
import shutil
import time
import tomllib
from contextlib import closing
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from experiments import (
    Execution,
    InputError,
    adopt,
    compare,
    load_guarantee,
    load_look_through,
    load_result,
    load_study,
    optimize,
    price_guarantee,
    publish,
    value,
    write_report,
)
from experiments.output.results.keys import flattened
from experiments.output.results.result import plain
from experiments.output.tracking.entries import entries_of
from experiments.output.tracking.tracker import Tracker
from experiments.reading.scenario_files.export import read_scenarios
from experiments.studies.adopt import CORRECTED, FLATTERED
from tests.formats.searches import inherited_leaders, interrupt_at_once, resume, searches_of

SEARCHES = searches_of("version_1")
RESULTS = ("optimize", "pareto")
STUDIES = {"study.toml": load_study, "guarantee.toml": load_guarantee, "look_through.toml": load_look_through}


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("version_1"), tmp_path / "copy"))


def stored(name):
    return json.loads(Path(name, "result.json").read_text("utf-8"))


def lost(old, new):
    """The keys of `old` that `new` lacks, or holds with another value."""
    now = dict(flattened(new))
    return [key for key, each in flattened(old) if now.get(key) != each]


def raise_version(file, old, new):
    text = Path(file).read_text("utf-8")
    assert old in text
    Path(file).write_text(text.replace(old, new, 1), "utf-8")


def test_a_funds_study_keeps_its_meaning_and_its_defaults():
    study = load_study("study.toml")
    assert lost(stored("optimize")["study"], study.resolved()) == []
    assert value(study, scr=True)["market_value"] == pytest.approx(518 + 306 + 180 + 50)


@pytest.mark.parametrize("file", ["guarantee.toml", "look_through.toml"])
def test_other_studies_keep_every_key(file):
    assert lost(tomllib.loads(Path(file).read_text("utf-8")), STUDIES[file](file).resolved()) == []


def test_a_guarantees_study_runs():
    assert 0 < price_guarantee(load_guarantee("guarantee.toml"))["fair_fee"] < 0.02


@pytest.mark.parametrize("file", STUDIES)
def test_a_newer_study_is_refused(file):
    raise_version(file, "format_version = 1", "format_version = 1000\nunheard_of = 1")
    with pytest.raises(InputError, match=r"format_version 1000.*Upgrade almopt"):
        STUDIES[file](file)


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_opens_whole(name):
    old, result = stored(name), load_result(name)
    for field in old.keys() - {"format_version", "tables"}:
        assert getattr(result, field) == old[field]
    frames = {key: plain(frame.to_dict("list")) for key, frame in result.frames.items()}
    assert frames == {key: table["frame"] for key, table in old["tables"].items()}


@pytest.mark.parametrize(("name", "chart"), [("optimize", "gain_by_action"), ("pareto", "front")])
def test_a_result_gives_its_report(name, chart):
    old = stored(name)
    page, workbook, *charts = write_report(load_result(name), "report")
    titles = {table["title"] for key, table in old["tables"].items() if not key.endswith("_extract")}
    text = html.unescape(page.read_text("utf-8"))
    assert [each for each in (*titles, old["answer"][-1]) if each not in text] == []
    assert titles <= {sheet["A1"].value for sheet in openpyxl.load_workbook(workbook)}
    assert {chart, "waterfall", "modules", "fans", "history", "checks"} <= {each.stem for each in charts}


@pytest.mark.parametrize(("name", "asked", "policy"), [("optimize", None, "best"), ("pareto", 1, "1")])
def test_a_results_policy_can_be_adopted(name, asked, policy):
    old, warnings = stored(name), []
    study = load_study(adopt(load_result(name), "adopted.toml", asked, warn=warnings.append))
    assert warnings == [CORRECTED, FLATTERED]
    assert lost(old["study"] | {"actions": old["policies"][policy]}, study.resolved()) == []
    assert lost(old["policies"][policy], value(study)["actions"]) == []


def test_a_search_still_gives_every_key_and_metric_of_the_stored_one():
    old, new = stored("optimize"), optimize(load_study("study.toml"))
    assert old["kind"] == new.kind
    assert old["metrics"].keys() <= new.metrics.keys()
    assert old["figures"].keys() <= new.figures.keys()
    assert old["figures"]["validation"].keys() <= new["validation"].keys()


def test_a_newer_result_is_refused():
    raise_version("pareto/result.json", '"format_version": 1', '"format_version": 1000, "unheard_of": 1')
    with pytest.raises(InputError, match=r"format version 1000.*Upgrade almopt"):
        load_result("pareto")


def test_an_mlflow_run_is_still_compared_and_a_newer_one_refused():
    old = json.loads(Path("optimize/mlflow_entries.json").read_text("utf-8"))
    assert lost(old, entries_of(load_result("optimize"))) == []
    runs = []
    with closing(Tracker()) as tracker:
        for tags in ({}, {"format_version": "1000"}):
            runs.append(tracker.start(time.time(), "optimize"))
            tracker.ask("log", run=runs[-1], ended=0, entries=old | {"tags": old["tags"] | tags}, history=[])
            tracker.ask("end", run=runs[-1], status="FINISHED")
    compared = compare([runs[0], "optimize"])
    assert compared["differences"] == {}
    assert compared["runs"][0]["metrics"] == compared["runs"][1]["metrics"] == old["metrics"]
    with pytest.raises(InputError, match=r"format version 1000.*Upgrade almopt"):
        compare([runs[1]])


@pytest.mark.parametrize("file", ["scenarios.csv", "scenarios.parquet"])
def test_an_export_reads_back_bit_for_bit_and_serves_a_study(file):
    rows, found = pd.read_csv("scenarios.csv", dtype=str), read_scenarios(file).scenarios
    columns = {"deflator": found.deflator, "inflation": found.inflation, "index:equity": found.indices["equity"]}
    columns |= {f"price:{term}": found.zero_coupon[:, :, term - 1] for term in (1, 2, 3)}
    for name, values in columns.items():
        assert values.ravel().tolist() == list(map(float, rows[name]))
    assert found.real_zero_coupon[:, 2].tolist() == list(map(float, rows["real_price:3"].dropna()))
    assert (found.groups.tolist(), found.measure) == ([0, 0, 1, 1], "risk_neutral")
    assert value(load_study("study.toml", {"scenarios.source.file": file}))["paths"] == 4


@pytest.mark.parametrize(("form", "file"), [("csv", "newer.csv"), ("parquet", "newer.parquet")])
def test_a_newer_export_is_refused(form, file):
    getattr(pd.read_parquet("scenarios.parquet").assign(almopt_format=1000), f"to_{form}")(file, index=False)
    with pytest.raises(InputError, match=r'version "1000".*Upgrade almopt'):
        read_scenarios(file)


def test_a_checkpoint_opens_and_none_of_its_figures_is_used():
    study, (old,) = load_study("study.toml"), Path("interrupted").iterdir()
    with np.load(old, allow_pickle=False) as arrays:
        np.savez(old, **{**arrays, "answers": arrays["answers"] + 1000})
    before, alone = old.read_bytes(), optimize(study)
    resumed = optimize(study, execution=Execution(checkpoints="interrupted", resume=True))
    assert resumed.figures | {"notices": alone.notices} == alone.figures
    assert resumed.tables["history"].frame.equals(alone.tables["history"].frame)
    assert re.search(r"written with model 1 \(now .*valued again", resumed.notices[-1])
    publish(resumed, "resumed", track=False)
    assert [path.read_bytes() for path in Path("interrupted").iterdir()] == [before]


@pytest.mark.parametrize("name", SEARCHES)
def test_a_checkpoint_gives_the_points_that_its_release_held_best(name):
    """`found.json` has what release 1.0 itself returned, when it was interrupted."""
    search, folder = SEARCHES[name], Path("searches", name)
    resumed = resume(search, folder, progress=interrupt_at_once)
    assert inherited_leaders(folder.glob("*-model_*")) == search["best"]
    assert "first part" not in resumed.notices[-1]


@pytest.mark.parametrize("keys", [{"seed": 2}, {"search.algorithm": "ants"}, {"search.actions": ["turnover"]}])
def test_a_checkpoint_of_another_search_is_refused_and_kept(keys):
    folder = Path("searches/rules")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(InputError, match=r"model 1 \(now .*No policy can be recovered.*kept.*without --resume"):
        resume(SEARCHES["rules"], folder, keys)
    with pytest.raises(InputError, match="No policy can be recovered"):
        resume(SEARCHES["front"], folder)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_checkpoint_read_only_in_part_says_so():
    resumed = resume(SEARCHES["random"], "searches/random", {"search.evaluations": 60}, progress=interrupt_at_once)
    assert "Only its first part" in resumed.notices[-1]


@pytest.mark.parametrize(
    ("change", "message"), [({"version": 1000}, "format 1000, newer"), ({"digests": []}, "damaged")]
)
def test_a_newer_or_damaged_checkpoint_is_refused(change, message):
    (old,) = Path("interrupted").iterdir()
    with np.load(old, allow_pickle=False) as arrays:
        np.savez(old, **{**arrays, **change})
    with pytest.raises(InputError, match=message):
        optimize(load_study("study.toml"), execution=Execution(checkpoints="interrupted", resume=True))
