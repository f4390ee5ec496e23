import gc
import shutil
import socket
import sys
from pathlib import Path

import numpy as np
import pytest

import experiments
from experiments import Execution, InputError, load_study, optimize, optimize_per_scenario, pareto, write_example
from experiments.reading.scenario_files.export import write_scenarios
from experiments.search import cluster as remote
from experiments.search.dispatch import open_evaluator
from experiments.search.evaluator import Evaluator
from experiments.search.genomes import genome_of
from experiments.valuation.model import build_model
from experiments.valuation.scenario_sets import scenarios_of
from experiments.valuation.valuer import Valuer
from tests.cluster.processes import Cluster, until
from tests.plan.support import SALES, STORM, small_study

SMALL = {"scenarios.paths": 32, "years": 12, "search.evaluations": 100, "pareto.evaluations": 36}
VARIATIONS = {"wild": {"scenarios.volatilities.equity": 0.3}, "higher": {"curve.shift": 0.01}}
PLUGIN = """
import os, signal
from pathlib import Path
from actions import Real, action
from experiments import objective

WEIGHT = 0.5

@action(stage="investment", levers=["target_rate"], genes=[Real("rate", 0.0, 9.0, baseline=0.01)])
def flat_target(view, genes, levers):
    levers.target_rate = genes.rate if genes.rate < 1 else float("nan")

@objective(maximise=True)
def blend(figures):
    return figures.pvfp - WEIGHT * figures.shortfall

@objective(maximise=True)
def process(figures):
    return 0 * figures.pvfp + os.getpid()

@objective(maximise=True)
def fatal(figures):
    trigger = Path(f"kill-{os.getpid()}")
    if trigger.exists():
        os.kill(os.getpid(), signal.SIGKILL)
    return figures.pvfp
"""


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as running:
        running.add_workers(2)
        yield running


@pytest.fixture
def on(cluster):
    return Execution(scheduler=cluster.address, jobs=1)


@pytest.fixture(scope="module")
def own_study(tmp_path_factory):
    path = write_example(tmp_path_factory.mktemp("study"))
    (path.parent / "own.py").write_text(PLUGIN)
    return load_study(path, SMALL | {"plugins": ["own.py"], "search.actions": ["turnover", "margin_release"]})


def test_solvency_over_the_plan_is_that_of_threads(on, tmp_path):
    keys = SALES | {"solvency.selection_bands": 1, "search.actions": ["turnover"]}
    study = small_study(tmp_path, keys, STORM + "central,1,0,0,0,0,0\n")
    assert experiments.orsa(study, execution=on).figures == experiments.orsa(study).figures
    local, names = local_evaluator(study), ["franchise_value", "lowest_solvency_ratio"]
    points = np.array([local.genome.space.baseline, local.genome.space.baseline * 0])
    with open_evaluator(local.valuer, local.genome, on) as shared:
        assert shared.objectives(points, names).tolist() == local.objectives(points, names).tolist()


def local_evaluator(study, scenarios=None):
    model = build_model(study)
    return Evaluator(Valuer(model, "search", 1, scenarios), genome_of(model))


def some_points(evaluator, count=7):
    space = evaluator.genome.space
    return space.points(np.random.default_rng(0).integers(space.counts, size=(count, len(space.counts))))


@pytest.mark.parametrize(
    ("study", "keys", "options"),
    [
        (optimize, {"scenarios.paths": 160, "search.evaluations": 60}, {}),  # enough paths to race
        (optimize, {"search.constraints": {}, "search.evaluations": 80, "scenarios.paths": 6}, {"dynamic": True}),
        (optimize, {"search.variations": VARIATIONS, "search.evaluations": 40}, {}),
        (pareto, {}, {}),
        (pareto, {"search.variations": VARIATIONS, "pareto.constraints.pvfp.at_least": "baseline"}, {}),
        (pareto, {"scenarios.model": "libor_market"}, {}),
        (pareto, {"scenarios.equity_regimes": {}, "search.actions": ["rate_cap", "equity_put"]}, {}),
        (optimize_per_scenario, {}, {"paths": [3, 1, 8], "stress": ["falling_equity"]}),
        (
            optimize_per_scenario,
            {"search.algorithm": "exhaustive", "search.grid": "classic", "search.actions": ["turnover"]},
            {},
        ),
    ],
)
def test_results_equal_local_ones_exactly(on, study, keys, options):
    settings = load_study(None, SMALL | keys)
    local = study(settings, **options)  # first, so that on a cold cache one process compiles and not three
    assert study(settings, execution=on, **options).figures == local.figures


def test_plugins_reach_workers_that_cannot_read_the_study(on, cluster, own_study, tmp_path):
    folder = shutil.copytree(own_study.folder, tmp_path / "copy")
    keys = {"plugins": ["own.py"], "search.genes.flat_target.rate": [0, 0.05]}
    local = local_evaluator(load_study(folder, SMALL | keys))
    shutil.rmtree(folder)
    points = some_points(local)
    assert points[:, local.genome.space.index("flat_target.enabled")].any()
    with open_evaluator(local.valuer, local.genome, on) as evaluator:
        values = evaluator.objectives(points, ["blend", "process"])
        assert set(values[:, 1]) == {process.pid for process in cluster.workers.values()}
        assert np.array_equal(values[:, :1], local.objectives(points, ["blend"]))

        points[-1] = local.genome.space.encode({"flat_target.enabled": True, "flat_target.rate": 2})
        with pytest.raises(InputError, match="lever target_rate") as here:
            local.objectives(points, ["pvfp"])
        with pytest.raises(InputError) as there:
            evaluator.objectives(points, ["pvfp"])
    assert str(there.value) == str(here.value)


@pytest.mark.parametrize("explicit", [False, True])
def test_the_model_goes_once_and_scenarios_only_if_the_seed_cannot_give_them(on, cluster, monkeypatch, explicit):
    study, sizes, submit = load_study(None, SMALL | {"scenarios.paths": 256}), [], remote.Client.submit
    local = local_evaluator(study, scenarios_of(build_model(study), "fresh") if explicit else None)

    def counting(client, function, *arguments, **options):
        sizes.extend(len(each) for each in arguments if isinstance(each, bytes))
        return submit(client, function, *arguments, **options)

    monkeypatch.setattr(remote.Client, "submit", counting)
    points = some_points(local)
    with open_evaluator(local.valuer, local.genome, on) as evaluator:
        for _ in range(3):
            assert np.array_equal(evaluator.objectives(points, ["pvfp"]), local.objectives(points, ["pvfp"]))
    large = [size > local.valuer.scenarios.zero_coupon.nbytes for size in sizes]
    assert large == [False, False] + [True, True] * explicit


def test_imported_scenarios_reach_workers_that_cannot_read_them(on, tmp_path):
    study = load_study(None, SMALL)
    file = write_scenarios(scenarios_of(build_model(study), "fresh"), tmp_path / "set.parquet")
    local = local_evaluator(study.changed({"scenarios.source.file": str(file)}))
    file.unlink()
    question = some_points(local, 2), ["pvfp", "scr"]
    with open_evaluator(local.valuer, local.genome, on) as evaluator:
        assert np.array_equal(evaluator.objectives(*question), local.objectives(*question))


def test_workers_free_their_evaluators_afterwards(on, cluster):
    def count():
        gc.collect()
        return sum(type(each).__name__ == "Evaluator" for each in gc.get_objects())

    def held():
        return list(cluster.client.run(count).values())

    local = local_evaluator(load_study(None, SMALL))
    with open_evaluator(local.valuer, local.genome, on) as evaluator:
        evaluator.objectives(some_points(local), ["pvfp"])
        assert held() == [1, 1]
    until(lambda: held() == [0, 0], seconds=20)


def test_a_worker_killed_in_mid_search_changes_nothing_and_its_successor_catches_up(cluster, own_study):
    study = own_study.changed({"search.objective": "fatal", "search.evaluations": 200, "search.constraints": {}})
    victim, generations, successors = next(iter(cluster.workers)), [], []

    def progress(task, done, planned):
        generations.append(task)
        if generations.count("Searching policies") == 2 and task == "Searching policies":
            (cluster.folder / f"kill-{cluster.workers[victim].pid}").touch()  # it dies inside its next task
        if generations.count("Searching policies") == 4 and not successors:
            assert cluster.workers.pop(victim).wait(10) == -9
            successors.extend(cluster.add_workers())

    result = optimize(study, execution=Execution(scheduler=cluster.address, progress=progress))
    assert result.figures == optimize(study).figures
    executed = cluster.client.run(lambda dask_worker: dask_worker.state.executed_count, workers=successors)
    assert executed[successors[0]] > 2


def test_a_worker_with_other_source_is_refused(on, cluster, tmp_path):
    for package in ("simulator", "optimizer", "actions", "experiments"):
        shutil.copytree(Path(experiments.__file__).parents[1] / package, tmp_path / package)
    with (tmp_path / "actions" / "turnover.py").open("a") as file:
        file.write("# edited\n")
    (other,) = cluster.add_workers(PYTHONPATH=str(tmp_path))
    try:
        with pytest.raises(InputError, match=f"worker {other} has almopt source .* restart"):
            optimize(load_study(None, SMALL), execution=on)
    finally:
        cluster.kill(other)
        until(lambda: other not in cluster.client.nthreads())


def test_a_cluster_with_no_worker_and_then_no_scheduler(tmp_path, monkeypatch):
    monkeypatch.setattr(remote, "PATIENCE", 2.0)
    local = local_evaluator(load_study(None, SMALL))
    with (
        Cluster(tmp_path) as empty,
        open_evaluator(local.valuer, local.genome, Execution(scheduler=empty.address)) as evaluator,
    ):
        with pytest.raises(InputError, match="has no worker"):
            evaluator.objectives(some_points(local), ["pvfp"])
        empty.client.close()
        empty.processes[0].kill()
        empty.processes[0].wait()
        with pytest.raises(InputError, match=r"was lost.*--resume"):
            evaluator.objectives(some_points(local), ["pvfp"])


def test_an_address_where_no_scheduler_listens(monkeypatch):
    monkeypatch.setattr(remote, "PATIENCE", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        port = reserved.getsockname()[1]
        for address in (f"127.0.0.1:{port}", f"pigeon://127.0.0.1:{port}"):
            with pytest.raises(InputError, match="No Dask scheduler"):
                optimize(load_study(None, SMALL), execution=Execution(scheduler=address))


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"\[cluster\]"):
        optimize(load_study(None, SMALL), execution=Execution(scheduler="127.0.0.1:0"))
