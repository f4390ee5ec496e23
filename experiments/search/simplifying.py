"""Put back to the baseline each change that shows no clear gain, unless a bound needs it."""

from collections.abc import Iterator

import numpy as np

from actions.genome import Genome
from experiments.search.goal import Goal
from experiments.search.trial import Trial
from simulator.arrays import Floats


def simplest(trial: Trial, goal: Goal, genome: Genome, point: Floats) -> Floats:
    """Go to the best simpler point that loses nothing clear and holds, while there is one."""
    seen = {point.tobytes()}
    while True:
        points = [each for each in simpler(genome, point) if each.tobytes() not in seen]
        own, *gains = goal.gains(trial, [genome.policy(each) for each in (point, *points)])
        ranked = sorted(range(len(points)), key=lambda row: -gains[row].value)
        close = (points[row] for row in ranked if not trial.is_clear(own - gains[row]))
        chosen = next((each for each in close if trial.holds(genome.policy(each), goal.bounds)), None)
        if chosen is None:
            return point
        point = chosen
        seen.add(point.tobytes())


def simpler(genome: Genome, point: Floats) -> list[Floats]:
    """The baseline, and the point with one action, gene or rule put back. The search must allow each."""
    space = genome.space
    owners = np.array([name.split(".")[0] for name in space.names])
    points = [space.baseline, *(np.where(owners == each.name, space.baseline, point) for each in genome.actions)]
    points += [put_back(genome, point, column) for column in changed_genes(genome, point)]
    points += [each for action in _rules(genome, point) for each in _without_rule(genome, point, action)]
    distinct = {each.tobytes(): each for each in space.canonical(np.array(points)) if space.contains(each)}
    return [each for each in distinct.values() if (each != point).any()]


def changed_genes(genome: Genome, point: Floats) -> list[int]:
    """The columns that matter and differ from the baseline."""
    return np.flatnonzero(genome.space.active(point) & (point != genome.space.baseline)).tolist()


def put_back(genome: Genome, point: Floats, column: int) -> Floats:
    space = genome.space
    return space.canonical(np.where(np.arange(len(point)) == column, space.baseline, point))


def _rules(genome: Genome, point: Floats) -> list[str]:
    """The actions that have a searched rule."""
    columns = {name: genome.space.index(f"{name}.rule") for name in sorted(genome.ruled)}
    return [name for name, column in columns.items() if point[column] and genome.space.genes[column].searched]


def _without_rule(genome: Genome, point: Floats, action: str) -> Iterator[Floats]:
    """The action's usual setting at all times, then its rule's setting at all times."""
    space, usual = genome.space, point.copy()
    usual[space.index(f"{action}.rule")] = 0.0
    other, prefix = usual.copy(), f"{action}.rule.then."
    for column, name in enumerate(space.names):
        if name.startswith(prefix):
            other[space.index(f"{action}.{name.removeprefix(prefix)}")] = point[column]
    yield from (usual, other)
