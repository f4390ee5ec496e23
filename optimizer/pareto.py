"""Search for the Pareto front of two to four objectives."""

import random
from collections.abc import Callable, Iterator
from dataclasses import replace
from importlib import import_module

import numpy as np
from numpy.typing import ArrayLike

from optimizer.arrays import Floats
from optimizer.checkpoint import FRONT, Checkpoint, Journal
from optimizer.checks import DEFAULT_EVALUATIONS, checked, enumeration_size, starting_points
from optimizer.errors import SearchError
from optimizer.front import Front, FrontGeneration, reference_beyond
from optimizer.genomes import Genetics, Genome, borrowed_random
from optimizer.replay import Replay
from optimizer.space import Space

PARETO_ALGORITHMS = ("guided", "nsga2", "random", "exhaustive")
LARGEST_POPULATION = 1_000
ENUMERATION_CHUNK = 64

Evaluate = Callable[[Floats], tuple[Floats, Floats]]
Answer = Callable[[Floats], Floats]
"""points[n, genes] -> [n, objectives + 1], the violation last."""


def pareto_front(
    space: Space,
    evaluate: Evaluate,
    *,
    objectives: int,
    evaluations: int | None,
    seed: int,
    algorithm: str = "nsga2",
    population: int = 24,
    starts: ArrayLike | None = None,
    checkpoint: Checkpoint | Replay | None = None,
    on_generation: Callable[[FrontGeneration], None] | None = None,
) -> Front:
    """The feasible non-dominated points among all that were tried.

    `evaluate(points[n, genes])` gives objectives[n, k] to minimise and violations[n], 0 when feasible.
    `evaluations`, `starts` and Ctrl-C work as in `maximise`. Hypervolumes are taken against a corner just
    beyond the worst of the first generation, so those of two searches cannot be compared.
    """
    _check(algorithm, objectives, population)
    first = starting_points(space, starts, evaluations)
    if algorithm == "exhaustive":
        planned = enumeration_size(space, first, evaluations)
    else:
        planned = min(evaluations or DEFAULT_EVALUATIONS, space.size_with(first))
    settings = (algorithm, objectives, planned, seed, population, first.tolist())
    journal = checkpoint if isinstance(checkpoint, Replay) else Journal(checkpoint, space, settings)

    def answer(points: Floats) -> Floats:
        rows = journal.answer([points], lambda: _evaluated(space, evaluate, objectives, points))
        return rows.reshape(len(points), objectives + 1)

    if algorithm == "exhaustive":
        batches = _enumerated(space, first, answer)
    else:
        proposer = _proposer(algorithm, objectives, population)
        first = starting_points(space, np.concatenate([first, journal.inherited(FRONT)]), None)[:planned]
        batches = _searched(Genetics(space), first, answer, proposer, planned, seed)
    front = None
    try:
        for points, answers in batches:
            front = (front or _empty_front(space, answers)).after(points, answers, planned)
            journal.keep_best([FRONT], front.points[None])
            if on_generation is not None:
                on_generation(front.history[-1])
    except KeyboardInterrupt:
        if front is None or isinstance(checkpoint, Replay):
            raise
        front = replace(front, interrupted=True)
    finally:
        journal.save()
    assert front is not None  # every space holds a point
    return front


Proposer = Callable[[Genetics, list[Genome], dict[Genome, Floats]], Iterator[list[Genome]]]


def _proposer(algorithm: str, objectives: int, population: int) -> Proposer:
    if algorithm == "random":
        return lambda genetics, _, known: iter(lambda: genetics.unseen(genetics.uniform, population, known), [])
    # Imported only when chosen, because pymoo takes long to load.
    generations: Callable[..., Iterator[list[Genome]]] = import_module(f"optimizer.{algorithm}").generations
    return lambda genetics, starts, known: generations(genetics, starts, known, objectives, population)


def _searched(
    genetics: Genetics, starts: Floats, answer: Answer, propose: Proposer, left: int, seed: int
) -> Iterator[tuple[Floats, Floats]]:
    """Batches of points with their answers. The starts open the first one."""
    known: dict[Genome, Floats] = {}
    nearest = genetics.nearest(starts)
    on_levels = {nearest[row]: row for row in np.flatnonzero(genetics.space.on_levels(starts))}
    generations = propose(genetics, nearest, known)
    while left > 0:
        with borrowed_random():
            random.seed(f"{seed}/{len(known)}")
            proposed = next(generations, [])
        new = [genome for genome in proposed if genome not in known and genome not in on_levels]
        new = new[: left - len(starts)]
        points = np.concatenate([starts, genetics.points(new)])
        if not len(points):
            return
        answers = answer(points)
        known.update({genome: answers[row] for genome, row in on_levels.items()})
        known.update(zip(new, answers[len(starts) :], strict=True))
        yield points, answers
        left, starts, on_levels = left - len(points), starts[:0], {}


def _enumerated(space: Space, starts: Floats, answer: Answer) -> Iterator[tuple[Floats, Floats]]:
    chunks = space.chunks(ENUMERATION_CHUNK, without=starts)
    first = np.concatenate([starts, next(chunks, starts[:0])])
    yield first, answer(first)
    for points in chunks:
        yield points, answer(points)


def _evaluated(space: Space, evaluate: Evaluate, objectives: int, points: Floats) -> Floats:
    values, violations = evaluate(points.copy())
    values = checked(values, (len(points), objectives), "the objectives", space, points)
    violations = checked(violations, (len(points),), "the violation", space, points)
    return np.column_stack([values, np.maximum(violations, 0.0)])


def _empty_front(space: Space, first_answers: Floats) -> Front:
    objectives = first_answers[:, :-1]
    return Front(np.empty((0, len(space.genes))), objectives[:0], np.empty(0), reference_beyond(objectives))


def _check(algorithm: str, objectives: int, population: int) -> None:
    if algorithm not in PARETO_ALGORITHMS:
        raise SearchError(f"A front has no algorithm {algorithm!r}. Choose from {', '.join(PARETO_ALGORITHMS)}.")
    if not 2 <= objectives <= 4:
        raise SearchError(f"A front needs 2 to 4 objectives, not {objectives}.")
    if not 4 <= population <= LARGEST_POPULATION:
        raise SearchError(f"population must be from 4 to {LARGEST_POPULATION:,}, not {population}.")
