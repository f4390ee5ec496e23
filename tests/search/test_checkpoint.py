import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from optimizer import Choice, Real, Switch
from optimizer.checkpoint import Checkpoint, StoredSearch
from optimizer.errors import SearchError
from optimizer.pareto import pareto_front
from optimizer.problem import SearchProblem
from optimizer.search import maximise
from optimizer.space import Space
from tests.search.problems import grid_space
from tests.search.resumable import run


class Calls:
    def __init__(self, interrupt_at=None):
        self.count, self.interrupt_at = 0, interrupt_at

    def __call__(self, *_):
        self.count += 1
        if self.count == self.interrupt_at:
            raise KeyboardInterrupt


@pytest.fixture
def path(tmp_path):
    return tmp_path / "search.npz"


@pytest.mark.parametrize("kind", ["ga", "nsga2"])
def test_a_killed_search_resumes_in_a_new_process_to_the_same_result(kind, path):
    command = [sys.executable, "-m", "tests.search.resumable", kind, str(path)]
    options = {"cwd": Path(__file__).parents[2], "text": True}
    with subprocess.Popen([*command, "hang"], stdout=subprocess.PIPE, **options) as process:
        said = process.stdout.readline()
        process.kill()
    assert said == "hanging\n"
    resumed, calls = subprocess.check_output([*command, "resume"], **options).splitlines()
    alone = Calls()
    assert resumed == run(kind, before_call=alone)[0]
    assert int(calls) == alone.count - 5


@pytest.mark.parametrize("kind", ["ga", "classic", "exhaustive", "random", "ants", "constrained", "nsga2"])
def test_an_interrupted_search_keeps_its_best_and_repeats_no_work(kind, path):
    alone, rest = Calls(), Calls()
    expected = run(kind, before_call=alone)
    partial, interrupted = run(kind, Checkpoint(path, "inputs"), Calls(interrupt_at=5))
    assert interrupted
    assert partial != expected[0]
    assert run(kind, Checkpoint(path, "inputs", resume=True), rest) == expected
    assert rest.count == alone.count - 4
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("kind", ["ga", "nsga2"])
def test_an_interrupt_before_any_result_is_passed_on(kind, path):
    with pytest.raises(KeyboardInterrupt):
        run(kind, Checkpoint(path, "inputs"), Calls(interrupt_at=1))
    assert run(kind, Checkpoint(path, "inputs", resume=True)) == run(kind)


def rewrite(path, **changes):
    with np.load(path) as stored:
        contents = dict(stored)
    np.savez(path, **{**contents, **{key: change(contents[key]) for key, change in changes.items()}})


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[-2000] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (Path.unlink, "does not exist"),
        (lambda path: path.write_bytes(b""), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:3000]), "damaged"),
        (flip_a_bit, "damaged"),
        (lambda path: path.write_bytes(path.read_bytes().replace(b"(900,)", b"(100,)")), "damaged"),
        (lambda path: rewrite(path, answers=lambda answers: answers.astype(object)), "damaged"),
        (lambda path: rewrite(path, best=lambda _: b"[1]"), "damaged"),
        (lambda path: rewrite(path, version=lambda version: version + 1), "newer"),
        (lambda path: rewrite(path, digests=lambda digests: digests[::-1]), "other steps"),
    ],
)
def test_a_bad_file_is_refused(harm, message, path):
    run("ga", Checkpoint(path, "inputs"))
    harm(path)
    with pytest.raises(SearchError, match=message):
        run("ga", Checkpoint(path, "inputs", resume=True))


@pytest.mark.parametrize(("kind", "inputs", "seed"), [("ga", "others", 3), ("ants", "inputs", 3), ("ga", "inputs", 4)])
def test_another_search_is_refused_and_leaves_the_file_alone(kind, inputs, seed, path):
    run("ga", Checkpoint(path, "inputs"))
    before = path.read_bytes()
    with pytest.raises(SearchError, match="other inputs"):
        run(kind, Checkpoint(path, inputs, resume=True), seed=seed)
    assert path.read_bytes() == before


def test_an_unwritable_place_is_refused_before_any_work(path):
    path.touch()
    calls = Calls()
    with pytest.raises(SearchError, match="Cannot write"):
        run("ga", Checkpoint(path / "below_a_file.npz", "inputs"), calls)
    assert calls.count == 0


@pytest.mark.parametrize("kind", ["ga", "constrained", "nsga2"])
def test_the_file_names_the_best_points_even_if_resuming_is_cut_short(kind, path):
    found, _ = run(kind, Checkpoint(path, "inputs"), Calls(interrupt_at=9))
    best = StoredSearch.read(path).best
    leaders = best["front"] if kind == "nsga2" else [points[0] for points in best.values()]
    assert found.startswith(f"[{[grid_space(8).encode(each).tolist() for each in leaders]},")
    assert run(kind, Checkpoint(path, "inputs", resume=True), on_generation=Calls(interrupt_at=1))[0] != found
    assert StoredSearch.read(path).best == best


def test_named_points_outlive_a_change_of_genes():
    old = Space([Switch("gone"), Real("x", 0, 1, 0), Real("y", 0, 9, 0), Choice("c", ("p", "q", "r"), "p")])
    new = Space([Choice("c", ("r", "p"), "p"), Real("new", 0, 1, 0.5), Real("y", 0, 2, 1), Real("x", 0, 1, 0, 0.1)])
    named = old.by_name(np.array([[1, 0.123, 2, 2], [0, 0.9, 7, 1]]))
    assert new.by_name(new.restrict("x", [0, 0.5]).nearest_to(named)) == [
        {"c": "r", "new": 0.5, "y": 2, "x": 0.1},
        {"c": "p", "new": 0.5, "y": 1, "x": 0.5},
    ]


@pytest.mark.parametrize("algorithm", ["ga", "ants", "random"])
def test_each_search_evaluates_the_points_that_it_inherits(algorithm, path):
    needles = np.array([0.777, 0.123])
    problem = SearchProblem(lambda searches, points: 1.0 * (points[:, 0] == needles[searches]))
    checkpoint = Checkpoint(path, "", inherited={"b": [{"x": 0.123}], "a": [{"x": 0.5}, {"x": 0.777}]})
    options = {"evaluations": 3, "seed": 1, "searches": 2, "labels": "ab", "checkpoint": checkpoint}
    outcome = maximise(Space([Real("x", 0, 1, 0)]), problem, algorithm=algorithm, **options)
    assert (outcome.points[:, 0].tolist(), outcome.evaluations.tolist()) == (needles.tolist(), [3, 3])


def test_a_front_evaluates_the_points_that_it_inherits_within_its_budget(path):
    checkpoint = Checkpoint(path, "", inherited={"front": [{"x": x} for x in (0.3, 0.1, 0.2)]})
    space, line = Space([Real("x", 0, 1, 0)]), lambda points: (points * [1, -1], np.zeros(len(points)))
    front = pareto_front(space, line, objectives=2, evaluations=3, seed=1, checkpoint=checkpoint)
    assert front.points[:, 0].tolist() == [0, 0.1, 0.3]
