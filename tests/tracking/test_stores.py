"""Against real stores: SQLite, `almopt ui` and an mlflow server."""

import json
import shutil
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pandas as pd
import pytest
from typer.testing import CliRunner

from experiments.cli import app
from experiments.output.publishing import publish
from experiments.output.results.result import load_result
from experiments.output.results.table import Table
from experiments.output.tracking.store import Store
from experiments.studies.compare import compare
from tests.browser import browser, page  # noqa: F401
from tests.cluster.processes import until
from tests.tracking.support import ALMOPT, fetch, free_port, run_id, serving


def query(folder, text, *arguments):
    with closing(sqlite3.connect(folder / "mlflow.db")) as database:
        return database.execute(text, arguments).fetchall()


def artifacts(folder, run):
    [(uri,)] = query(folder, "SELECT artifact_uri FROM runs WHERE run_uuid = ?", run)
    return Path(url2pathname(urlsplit(uri).path))


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """Two studies, started at once on a new store."""
    folder = tmp_path_factory.mktemp("store") / "Études 100%41 #1"
    folder.mkdir()
    commands = [[*ALMOPT, "value", "--scenarios", "8", "--seed", seed, "--out", f"seed{seed}"] for seed in "12"]
    both = [subprocess.Popen(each, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) for each in commands]
    for seed, process in zip("12", both, strict=True):
        said = process.communicate()[1].decode()
        assert process.returncode == 0, said
        assert [line for line in said.splitlines() if "mlflow" in line.lower()] == [
            f"The mlflow run is {run_id(folder / f'seed{seed}')}. See it with `almopt ui`."
        ]
    return folder


def test_two_studies_at_once_both_record(project):
    assert query(project, "SELECT status FROM runs") == [("FINISHED",)] * 2
    for out in (project / "seed1", project / "seed2"):
        run, result = run_id(out), load_result(out)
        assert dict(query(project, "SELECT key, value FROM metrics WHERE run_uuid = ?", run)) == result.metrics
        assert artifacts(project, run).is_relative_to(project)
        assert (artifacts(project, run) / "result.json").read_bytes() == (out / "result.json").read_bytes()
        [(started,)] = query(project, "SELECT start_time FROM runs WHERE run_uuid = ?", run)
        assert started / 1000 < pd.Timestamp(result.created).timestamp() + 1


def test_compare_reads_the_latest_runs(project, monkeypatch):
    monkeypatch.chdir(project)
    compared = compare()
    assert {name: sorted(values) for name, values in compared["differences"].items()} == {"seed": ["1", "2"]}
    assert {run["metrics"]["pvfp"] for run in compared["runs"]} == {load_result(f"seed{n}")["pvfp"] for n in "12"}


def test_a_sweep_in_a_copied_folder_makes_child_runs_there(project, monkeypatch, tmp_path):
    copy = shutil.copytree(project, tmp_path / "copy")
    monkeypatch.chdir(copy)
    options = ["--command", "value", "--scenarios", "8", "--over", "curve.shift=0,0.01", "--out", "swept", "--json"]
    cases = json.loads(CliRunner().invoke(app, ["sweep", *options]).stdout)["cases"]
    parent, children = run_id(copy / "swept"), [run_id(copy / f"swept/case-{number}") for number in (1, 2)]
    parents = query(copy, "SELECT run_uuid, value FROM tags WHERE key = 'mlflow.parentRunId'")
    assert dict(parents) == dict.fromkeys(children, parent)
    figures = dict(query(copy, "SELECT run_uuid, value FROM metrics WHERE key = 'pvfp'"))
    assert [figures[run] for run in children] == [case["pvfp"] for case in cases]
    assert query(copy, "SELECT status FROM runs") == [("FINISHED",)] * 5
    for run in (parent, *children, run_id(copy / "seed1")):
        assert artifacts(copy, run).is_relative_to(copy)
        assert (artifacts(copy, run) / "report.html").is_file()


def test_ui_finds_two_runs_and_compares_them(project, page):  # noqa: F811
    port = free_port()
    with serving([*ALMOPT, "ui"], port, project):
        page.set_default_timeout(90_000)
        until(lambda: "The runs are at" in (project / "server.log").read_text(errors="replace"))
        page.goto((project / "server.log").read_text(errors="replace").split()[-1])
        page.get_by_text("value: Example fund").nth(1).wait_for()
        page.locator(".ag-header-select-all input:visible").first.check()
        page.get_by_role("button", name="Compare", exact=True).click()
        page.get_by_text("Comparing 2 Runs").first.wait_for()
        for seed in "12":
            page.get_by_text(run_id(project / f"seed{seed}")).first.wait_for()
        page.locator("tr", has=page.get_by_text("pvfp", exact=True)).first.wait_for()
        served = fetch(f"http://127.0.0.1:{port}/get-artifact?path=result.json&run_uuid={run_id(project / 'seed1')}")
        with pytest.raises(OSError, match="404"):
            fetch(f"http://127.0.0.1:{port}/ajax-api/3.0/mlflow/assistant/config")
    assert served == (project / "seed1/result.json").read_bytes()
    assert page.outside == []
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", port))


def test_ui_falls_back_to_the_public_server_if_a_private_name_has_moved(project):
    damage = "sys.modules['mlflow.server.fastapi_app'] = None"
    command = [sys.executable, "-c", f"import sys; {damage}; from experiments.cli import main; main()", "ui"]
    options = {"cwd": project, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen([*command, "--port", str(port := free_port())], **options) as process:
        try:
            assert "Opening" in process.stdout.readline()
            assert "cannot switch off the assistant" in process.stdout.readline()
            address = next(line for line in process.stdout if "http://" in line).split()[-1].partition("/#")[0]
            query = f"get-artifact?path=result.json&run_uuid={run_id(project / 'seed1')}"
            assert fetch(f"{address}/{query}") == (project / "seed1/result.json").read_bytes()
            with pytest.raises(OSError, match="404"):
                fetch(f"http://127.0.0.1:{port}/{query}")
        finally:
            process.terminate()
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", port))


def test_a_busy_port_is_named():
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        outcome = CliRunner().invoke(app, ["ui", "--port", str(port)])
    assert f"Port {port} is busy" in str(outcome.exception)
    assert not list(Path().iterdir())


def test_a_server_gets_everything_and_its_loss_is_a_warning(project, winner, tmp_path, monkeypatch):
    shutil.copy(project / "mlflow.db", "server.db")
    port, warnings = free_port(), []
    command = [sys.executable, "-m", "mlflow", "server", "--host", "127.0.0.1", "--workers", "1"]
    odd = {"a:b": 1, "a?b": 2, "x/../y": 3, "k" * 300: 4, "long": "é" * 9000, **{f"p{n}": n for n in range(150)}}
    history = Table("Convergence", pd.DataFrame({"generation": range(1100), "best_pvfp": range(1100)}))
    long = replace(winner, options=odd, metrics=winner.metrics | {"none": None}, tables={"history": history})
    address = f"http://127.0.0.1:{port}"
    with serving([*command, "--backend-store-uri", "sqlite:///server.db"], port, tmp_path):
        for name, text in (("TRACKING_URI", address), ("EXPERIMENT_NAME", "other"), ("HTTP_REQUEST_TIMEOUT", "90")):
            monkeypatch.setenv(f"MLFLOW_{name}", text)
        folder = publish(long, "up", warn=warnings.append)
        assert warnings == []
        run = run_id(folder)
        data = json.loads(fetch(f"{address}/api/2.0/mlflow/runs/get?run_id={run}"))["run"]["data"]
        steps = fetch(f"{address}/api/2.0/mlflow/metrics/get-history?run_id={run}&metric_key=generation/best_pvfp")
    parameters, metrics, tags = ({e["key"]: e["value"] for e in data[kind]} for kind in ("params", "metrics", "tags"))
    assert sum(name.startswith("options.") for name in parameters) == len(odd)
    assert parameters["scenarios.paths"] == "32"
    assert float(parameters["policy.sensitivity_gap.gap"]) == winner["best"]["actions"]["sensitivity_gap"]["gap"]
    assert metrics["gain"] == winner["validation"]["gain"]
    assert (tags["kind"], tags["hindsight"], tags["inputs.bonds"]) == ("optimize", "false", winner.inputs["bonds"])
    assert sorted((each["step"], each["value"]) for each in json.loads(steps)["metrics"]) == [
        (n, n) for n in range(1100)
    ]
    [arrived] = Path("mlartifacts").glob(f"*/{run}/artifacts")
    for name in (folder / ".almopt-files").read_text().splitlines()[:-1]:
        assert (arrived / name).read_bytes() == (folder / name).read_bytes()

    folder = publish(winner, "down", warn=warnings.append)
    assert load_result(folder).figures == winner.figures
    assert not (folder / "mlflow_run.json").exists()
    assert ["does not answer" in each for each in warnings] == [True]


def test_a_silent_server_is_given_up_on_and_its_password_is_not_shown(valued, monkeypatch):
    monkeypatch.setattr("experiments.output.tracking.store.PATIENCE", 0.2)
    warnings = []
    with socket.create_server(("127.0.0.1", 0)) as silent:
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://me:secret@127.0.0.1:{silent.getsockname()[1]}")
        folder = publish(valued, warn=warnings.append)
    assert "timed out" in warnings[0]
    assert "secret" not in warnings[0]
    assert (folder / "report.html").exists()


def test_a_damaged_store_is_a_warning_and_is_left_as_it_is(valued):
    Path("mlflow.db").write_text("not a database " * 100)
    warnings = []
    assert load_result(publish(valued, warn=warnings.append))["pvfp"] == valued["pvfp"]
    assert "could not record" in warnings[0]
    assert Path("mlflow.db").read_text() == "not a database " * 100


def test_a_sqlite_address_names_its_file(monkeypatch, tmp_path):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "sqlite:///mes études/runs.db")
    assert Store.current().database == tmp_path / "mes études/runs.db"
