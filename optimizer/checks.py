"""Checks shared by every kind of search: budgets, starting points and the evaluator's answers."""

import numpy as np
from numpy.typing import ArrayLike

from optimizer.arrays import Floats
from optimizer.errors import SearchError
from optimizer.space import Space

DEFAULT_EVALUATIONS = 1_000
"""The budget of an open-ended algorithm that is given no cap."""

MAX_ENUMERATED = 1_000_000
"""The most points that an exhaustive search accepts."""


def starting_points(space: Space, starts: ArrayLike | None, evaluations: int | None) -> Floats:
    """Distinct canonical points[n, genes]: the baseline if the space admits it, then `starts`."""
    if evaluations is not None and evaluations < 1:
        raise SearchError(f"evaluations must be at least 1, not {evaluations}.")
    points = [space.canonical(space.baseline)] if space.contains(space.baseline) else []
    given = np.asarray([] if starts is None else starts, dtype=np.float64)
    for start in np.atleast_2d(given) if given.size else ():
        if start.shape != space.baseline.shape or not space.contains(start):
            raise SearchError(f"The starting point {start.tolist()} lies outside the searched ranges.")
        points.append(space.canonical(start))
    distinct = list({point.tobytes(): point for point in points}.values())
    if evaluations is not None and len(distinct) > evaluations:
        raise SearchError(f"evaluations must be at least {len(distinct)}, the number of starting points.")
    return np.array(distinct).reshape(len(distinct), len(space.genes))


def enumeration_size(space: Space, starts: Floats, evaluations: int | None) -> int:
    """How many points an exhaustive search evaluates. Refuses too many."""
    extra = space.size_with(starts) - space.size
    size = f"{space.size:,}" if space.size < 10**15 else f"over 10^{len(str(space.size)) - 1}"
    needs = f"An exhaustive search needs {size} evaluations"
    correction = "fix or narrow some genes, use a grid, or choose another algorithm"
    if space.size > MAX_ENUMERATED:
        raise SearchError(f"{needs}, above the limit of {MAX_ENUMERATED:,}: {correction}.")
    if evaluations is not None and space.size + extra > evaluations:
        beside = f" and {extra} for the baseline or other starting points" if extra else ""
        raise SearchError(
            f"{needs}{beside}, but only {evaluations:,} are allowed: allow more evaluations, {correction}."
        )
    return space.size + extra


def checked(answer: ArrayLike, shape: tuple[int, ...], what: str, space: Space, points: Floats) -> Floats:
    """An evaluator's answer for points[n, genes], which must be finite and have that shape."""
    array = np.asarray(answer, dtype=np.float64)
    if array.shape != shape:
        raise SearchError(f"The evaluator gave {what} of shape {array.shape}, not {shape}.")
    if not np.isfinite(array).all():
        place = tuple(np.argwhere(~np.isfinite(array))[0])
        raise SearchError(f"The evaluator gave {array[place]} as {what} of {space.decode(points[place[0]])}.")
    return array
