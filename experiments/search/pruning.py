"""Drop a winner's rules that noise could explain, and its changes that do nothing: nobody should defend those."""

from collections.abc import Callable, Iterator

import numpy as np

from actions.genome import Genome
from experiments.search.evaluator import Evaluator
from experiments.valuation.objectives import Objective
from simulator.arrays import Floats

_ROUNDING = 1e-13


def with_fewer_rules(
    evaluator: Evaluator,
    objective: Objective,
    point: Floats,
    starts: list[Floats],
    allowed: Callable[[Floats, float], bool],
) -> Floats:
    """Go to the best point with fewer rules that loses at most one paired standard error, while there is one.

    The candidates are the point less one rule, and `starts`. `allowed(point, value)` may veto each.
    """
    genome = evaluator.genome
    while rules := _rules(genome, point):
        simpler = [each for name in rules for each in _without(genome, point, name)]
        points = np.array([point, *simpler, *(each for each in starts if len(_rules(genome, each)) < len(rules))])
        measured = evaluator.valuer.measure(genome.policies(points), [objective.name])[objective.name]
        values = objective.sign * measured.value
        ranked = (row for row in np.argsort(-values, kind="stable") if row)
        close = (row for row in ranked if values[0] - values[row] <= (measured.error(0, minus=row) or 0.0))
        chosen = next((row for row in close if allowed(points[row], values[row])), None)
        if chosen is None:
            break
        point = points[chosen]
    return point


def without_idle_changes(
    evaluator: Evaluator, objective: Objective, point: Floats, allowed: Callable[[Floats, float], bool]
) -> Floats:
    """Put each action back to its baseline if the objective then stays the same, to rounding."""
    space = evaluator.genome.space
    for action in evaluator.genome.actions:
        own = np.array([name.startswith(f"{action.name}.") for name in space.names])
        plainer = space.canonical(np.where(own, space.baseline, point))
        if (plainer != point).any() and space.contains(plainer):
            before, after = objective.sign * evaluator.objectives(np.array([point, plainer]), [objective.name])[:, 0]
            if abs(after - before) <= _ROUNDING * abs(before) and allowed(plainer, after):
                point = plainer
    return point


def _rules(genome: Genome, point: Floats) -> list[str]:
    """The actions that have a searched rule."""
    columns = {name: genome.space.index(f"{name}.rule") for name in sorted(genome.ruled)}
    return [name for name, column in columns.items() if point[column] and genome.space.genes[column].searched]


def _without(genome: Genome, point: Floats, action: str) -> Iterator[Floats]:
    """The action's usual setting at all times, then its rule's setting at all times."""
    space, usual = genome.space, point.copy()
    usual[space.index(f"{action}.rule")] = 0.0
    other, prefix = usual.copy(), f"{action}.rule.then."
    for column, name in enumerate(space.names):
        if name.startswith(prefix):
            other[space.index(f"{action}.{name.removeprefix(prefix)}")] = point[column]
    return (space.canonical(each) for each in (usual, other) if space.contains(each))
