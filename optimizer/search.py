"""Maximise one objective, in one search or in many independent ones."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib import import_module

from numpy.typing import ArrayLike

from optimizer.checkpoint import Checkpoint, Journal
from optimizer.checks import starting_points
from optimizer.errors import SearchError
from optimizer.problem import Generation, SearchOutcome, SearchProblem
from optimizer.replay import Replay
from optimizer.run import SearchRun
from optimizer.space import Space

ALGORITHMS = ("ga", "classic", "exhaustive", "random", "ants")
"""Modules of `optimizer.algorithms`, each with a function `search(run)`."""


def maximise(
    space: Space,
    problem: SearchProblem,
    *,
    algorithm: str,
    evaluations: int | None,
    seed: int,
    searches: int = 1,
    labels: Sequence[int | str] | None = None,
    starts: ArrayLike | None = None,
    checkpoint: Checkpoint | Replay | None = None,
    on_generation: Callable[[Generation], None] | None = None,
) -> SearchOutcome:
    """Find the best point of each search. Each generation is one call to the problem.

    `evaluations` caps the distinct points of each search, starting points included. With None,
    `classic` runs once, `exhaustive` tries everything and the others take `DEFAULT_EVALUATIONS`.
    A search's draws depend on `seed` and its label alone (by default its index).
    The baseline, if the space admits it, and starts[n, genes] are tried first in every search, and win ties.
    Ctrl-C gives the best so far, unless nothing has been evaluated yet.
    """
    if algorithm not in ALGORITHMS:
        raise SearchError(f"There is no algorithm {algorithm!r}. Choose from {', '.join(ALGORITHMS)}.")
    if searches < 1 or (labels is not None and len(labels) != searches):
        raise SearchError("Give at least one search, and one label for each.")
    if (problem.is_constrained or problem.values_against) and searches > 1:
        raise SearchError("Constraints and racing apply to a single search, not to several at once.")
    points = starting_points(space, starts, evaluations)
    names = [str(label) for label in (range(searches) if labels is None else labels)]
    settings = (algorithm, evaluations, seed, names, points.tolist(), problem.is_constrained)
    journal = checkpoint if isinstance(checkpoint, Replay) else Journal(checkpoint, space, settings)
    run = SearchRun(space, problem, seed, names, evaluations, points, journal, on_generation)
    try:
        import_module(f"optimizer.algorithms.{algorithm}").search(run)
    except KeyboardInterrupt:
        if not run.outcome.history or isinstance(checkpoint, Replay):
            raise
        return replace(run.outcome, interrupted=True)
    finally:
        run.journal.save()
    return run.outcome
