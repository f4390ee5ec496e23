import itertools
import subprocess
import sys

import numpy as np
import pytest

from optimizer import Choice, Integer, Real, Switch
from optimizer.errors import SearchError
from optimizer.genomes import Genetics
from optimizer.space import Space
from tests.search.problems import grid_space

RATE = Real("rate", 0, 0.1, 0.05)
KIND = Choice("kind", ("p", "q", "r"), "q")
YEARS = Integer("years", 1, 8, 2)


@pytest.mark.parametrize(("gene", "value"), [(Switch("s"), True), (YEARS, 8), (RATE, 0.012345), (KIND, "r")])
def test_values_survive_storage_with_their_type(gene, value):
    decoded = gene.decode(np.float64(gene.encode(value)))
    assert decoded == value
    assert type(decoded) is type(value)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: RATE.encode(5), "from 0 to 0.1"),
        (lambda: RATE.encode("0.05"), "from 0 to 0.1"),
        (lambda: RATE.encode(False), "from 0 to 0.1"),
        (lambda: RATE.encode(np.nan), "from 0 to 0.1"),
        (lambda: YEARS.encode(2.5), "whole number from 1 to 8"),
        (lambda: YEARS.encode(10**400), "whole number from 1 to 8"),
        (lambda: KIND.encode("s"), "p, q, r"),
        (lambda: Switch("s", 1), "true or false"),
        (lambda: Switch(""), "needs a name"),
        (lambda: Real("x", 1, 0, 0), "below high"),
        (lambda: Real("x", 0, np.inf, 0), "finite"),
        (lambda: Real("x", 0, 1, 2), "from 0 to 1"),
        (lambda: Real("x", 0, 1, 0, step=0), "steps"),
        (lambda: Integer("n", 0, 2.5, 0), "whole"),
        (lambda: Choice("c", "ab", "a"), "different names"),
        (lambda: Choice("c", ("a", "a"), "a"), "different names"),
        (lambda: Space([RATE, RATE]), "Two genes"),
        (lambda: Space([RATE], {"rate": ("on", True)}), "no gene on"),
        (lambda: Space([Switch("a"), Switch("b")], {"a": ("b", True), "b": ("a", True)}), "circle"),
        (lambda: Space([RATE], neutral={"rate": 0}), "switch"),
        (lambda: Space([RATE]).restrict("rate", [0.08, 0.02]), "low, high"),
        (lambda: Space([RATE]).restrict("rate", [0, 2]), "from 0 to 0.1"),
        (lambda: Space([KIND]).restrict("kind", []), "empty"),
        (lambda: Space([KIND]).on_grid({"kind": 16}), "real gene"),
    ],
)
def test_mistakes_are_refused_with_the_mend(attempt, message):
    with pytest.raises(SearchError, match=message):
        attempt()


def test_levels_print_cleanly_and_reach_both_ends():
    space = Space([Real("x", -0.1, 0.2, 0, step=0.07), RATE])
    assert space.levels[0].tolist() == [-0.1, -0.03, 0.04, 0.11, 0.18, 0.2]
    assert space.restrict("x", [0, 0.15]).levels[0].tolist() == [0, 0.04, 0.11, 0.15]
    assert space.levels[1].tolist() == [k / 10_000 for k in range(1001)]
    assert space.on_grid({"rate": 16}).levels[1] == pytest.approx(np.arange(16) / 150, abs=1e-14)


def test_a_parameter_is_searched_only_once_given_a_range():
    space = Space([Integer("n", 0, 9, 4, searched=False)])
    assert space.levels[0].tolist() == [4]
    assert space.restrict("n", [2, 4]).size == 3
    assert space.size == 1


def test_the_classic_grid_has_its_published_size():
    assert grid_space().size == 16 * 2 * 17 * 16 * 2


@pytest.mark.parametrize("seed", range(30))
def test_size_and_enumeration_agree_with_brute_force(seed):
    random = np.random.default_rng(seed)
    genes = [Switch("a"), Switch("b", True), KIND, Integer("n", 0, 2, 1), Real("x", 0, 1, 0.3, step=0.5)]
    conditions = {"x": ("b", True)}
    for name, parents in {"n": [("b", True), ("kind", "p")], "b": [("a", True), ("kind", "r")]}.items():
        if random.random() < 0.7:
            conditions[name] = parents[random.integers(2)]
    neutral = {"x": random.choice([0, 0.3, 1])} if seed % 2 else {}
    space = Space([genes[k] for k in random.permutation(5)], conditions, neutral)
    for name, allowed in [("b", True), ("kind", ["p", "q"]), ("x", 0), ("a", False)]:
        if random.random() < 0.25:
            space = space.restrict(name, allowed)
    expected = np.unique(space.canonical(list(itertools.product(*space.levels))), axis=0)
    listed = np.concatenate(list(space.chunks(7, without=expected[:0])))
    assert space.size == len(listed) == len(expected)
    assert np.array_equal(np.unique(listed, axis=0), expected)
    assert space.on_levels(expected).all()
    every_genome = np.array(list(itertools.product(*map(range, space.counts))))
    assert len(set(Genetics(space).from_array(every_genome))) == space.size


def test_restricting_an_inactive_gene_keeps_the_baseline():
    space = Space([Switch("on"), RATE], {"rate": ("on", True)}).restrict("rate", [0.08, 0.1])
    assert space.contains(space.baseline)
    assert not space.contains(space.encode({"on": True}))
    assert space.decode(space.canonical(space.encode({"rate": 0.09}))) == {"on": False, "rate": 0.05}


def test_importing_the_package_loads_no_search_library():
    code = "import sys, optimizer.search; print(sorted({'deap', 'pymoo'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
