"""The risky mix with the highest Sharpe ratio, within bounds and at an optional volatility."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations, product
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from simulator.arrays import Floats
from simulator.errors import CheckError, InputError
from simulator.settings import Rate, Settings, Share

MAX_CLASSES = 12
TOLERANCE = 1e-9


class RiskyClass(Settings):
    """Real-world assumptions for one asset class."""

    name: str = Field(min_length=1)
    """The name shown in results."""
    premium: Rate
    """Expected yearly return above the risk-free rate, continuously compounded."""
    volatility: float = Field(ge=0.0001, le=1)
    """Yearly volatility."""
    lowest: Share = 0.0
    """Smallest weight in the mix."""
    highest: Share = 1.0
    """Largest weight in the mix."""
    first_year: int = Field(default=1, ge=1, le=150)
    """The first payment year that the class may back; later for an illiquid class."""

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        if self.lowest > self.highest:
            raise ValueError(f"the lowest weight of {self.name} is above its highest")
        return self


class RiskyAssets(Settings):
    """The classes that the risky pocket can hold."""

    classes: tuple[RiskyClass, ...] = Field(min_length=1, max_length=MAX_CLASSES)
    """Each class, with its bounds."""
    correlations: tuple[tuple[float, ...], ...]
    """The full matrix, a row for each class, in the order of the classes."""
    volatility_target: float | None = Field(default=None, gt=0, le=1)
    """The volatility that the mix must have, exactly."""


@dataclass(frozen=True, eq=False)
class Mix:
    """Weights [class], which sum to one, and what they give."""

    weights: Floats
    premium: float
    volatility: float

    @property
    def sharpe(self) -> float:
        """Premium over volatility."""
        return self.premium / self.volatility


def covariance(assets: RiskyAssets) -> Floats:
    """The covariance matrix, once the correlations have been checked."""
    names = [each.name for each in assets.classes]
    if len(set(names)) < len(names):
        raise InputError("Two risky classes have the same name. Rename one.")
    if [len(row) for row in assets.correlations] != [len(names)] * len(names):
        raise InputError(f"The correlations need {len(names)} rows of {len(names)} numbers, one for each class.")
    matrix = np.array(assets.correlations)
    for wrong, correction in (
        (np.abs(matrix) > 1 + TOLERANCE, "Give a decimal between -1 and 1"),
        (np.diag(np.abs(np.diag(matrix) - 1) > TOLERANCE), "It must be 1"),
        (np.abs(matrix - matrix.T) > TOLERANCE, "It differs across the diagonal: make the matrix symmetric"),
    ):
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            raise InputError(
                f"The correlation of {names[row]} with {names[column]} is {matrix[row, column]:g}. {correction}."
            )
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < TOLERANCE:
        involved = ", ".join(names[index] for index in np.flatnonzero(np.abs(vectors[:, 0]) > 0.25))
        raise InputError(
            f"The correlations are not positive definite (smallest eigenvalue {values[0]:.3g}). "
            f"Move those between {involved} towards zero."
        )
    volatilities = np.array([each.volatility for each in assets.classes])
    return np.asarray(matrix * np.outer(volatilities, volatilities))


def describe_mix(assets: RiskyAssets, weights: Floats) -> Mix:
    """The premium and volatility of given weights."""
    premium = float(weights @ [each.premium for each in assets.classes])
    return Mix(weights, premium, float(_volatility(weights, covariance(assets))))


def maximum_sharpe(assets: RiskyAssets, year: int | None = None) -> Mix:
    """The best mix; with `year`, of the classes that may back that year's payment."""
    matrix = covariance(assets)
    premiums = np.array([each.premium for each in assets.classes])
    eligible = [year is None or each.first_year <= year for each in assets.classes]
    bounds = np.array([(each.lowest, each.highest) for each in assets.classes]) * np.array(eligible)[:, None]
    place = "" if all(eligible) else f" of the classes eligible in year {year}"
    lowest, highest = bounds.sum(axis=0)
    if lowest > 1 + TOLERANCE:
        raise InputError(f"The lowest weights{place} sum to {lowest:g}. Lower them to 1 or less in all.")
    if highest < 1 - TOLERANCE:
        raise InputError(f"The highest weights{place} sum to {highest:g}. Raise them to 1 or more in all.")
    edges = _edges(bounds)
    corners = edges.reshape(-1, len(premiums))
    if (corners @ premiums).max() <= 0:
        raise InputError(f"No mix{place} within the bounds has a positive premium. Check the premiums.")
    if assets.volatility_target is not None:
        return describe_mix(assets, _at_volatility(assets.volatility_target, premiums, matrix, bounds, edges, place))
    # Where it is positive the ratio has one peak, so a local search finds it.

    def loss(weights: Floats) -> Floats:
        return np.asarray(-(weights @ premiums) / _volatility(weights, matrix))

    return describe_mix(assets, _minimise(loss, corners[np.argmin(loss(corners))], bounds))


def _volatility(weights: Floats, matrix: Floats) -> Floats:
    return np.asarray(np.sqrt(((weights @ matrix) * weights).sum(axis=-1)))


def _edges(bounds: Floats) -> Floats:
    """The edges [edge, end, class] of the valid mixes: two classes trade, the others sit at a bound."""
    count = len(bounds)
    if count == 1:
        return np.ones((1, 2, 1))
    edges = []
    for first, second in combinations(range(count), 2):
        levels = [[0.0] if index in (first, second) else set(bounds[index]) for index in range(count)]
        others = np.array(list(product(*levels)))
        left = 1 - others.sum(axis=1)
        lowest = np.maximum(bounds[first, 0], left - bounds[second, 1])
        highest = np.minimum(bounds[first, 1], left - bounds[second, 0])
        ends = np.stack([others, others], axis=1)
        ends[:, :, first] = np.column_stack([lowest, highest])
        ends[:, :, second] = left[:, None] - ends[:, :, first]
        edges.append(ends[lowest <= highest + TOLERANCE])
    return np.concatenate(edges)


def _at_volatility(
    target: float, premiums: Floats, matrix: Floats, bounds: Floats, edges: Floats, place: str
) -> Floats:
    """The highest premium at exactly the target volatility."""
    corners = edges.reshape(-1, len(premiums))
    risks = _volatility(corners, matrix)
    start = corners[np.argmin(risks)]
    calmest = _minimise(lambda weights: _volatility(weights, matrix), start, bounds)
    lowest = float(_volatility(calmest, matrix))
    if not lowest - TOLERANCE <= target <= risks.max() + TOLERANCE:
        raise InputError(
            f"No mix{place} has a volatility of {target:g}. With the lowest and highest weights given, the volatility "
            f"can go from {lowest:.5f} to {risks.max():.5f}. Change volatility_target, or allow wider weights."
        )
    if target <= lowest + TOLERANCE:
        return calmest
    capped = _minimise(
        lambda weights: -(weights @ premiums),
        calmest,
        bounds,
        lambda weights: 1 - _volatility(weights, matrix) / target,
    )
    if _volatility(capped, matrix) >= target * (1 - 1e-7):
        return capped
    # More risk is asked for than pays. The problem is then not convex, but its optimum is on an edge,
    # or, when premiums tie, between the capped optimum and a corner.
    spokes = np.stack([np.broadcast_to(capped, corners.shape), corners], axis=1)
    candidates = _crossings(np.concatenate([edges, spokes]), matrix, min(target, risks.max()))
    return np.asarray(candidates[np.argmax(candidates @ premiums)])


def _crossings(segments: Floats, matrix: Floats, target: float) -> Floats:
    """The mixes on `segments` [segment, end, class] that have the target volatility."""
    start, direction = segments[:, 0], segments[:, 1] - segments[:, 0]
    square = np.maximum(_volatility(direction, matrix) ** 2, 1e-30)
    linear = ((start @ matrix) * direction).sum(axis=1)
    root = np.sqrt(np.maximum(linear**2 - square * (_volatility(start, matrix) ** 2 - target**2), 0))
    shares = np.clip(np.array([-linear - root, -linear + root]) / square, 0, 1)
    points = (start + shares[:, :, None] * direction).reshape(-1, len(matrix))
    return np.asarray(points[np.abs(_volatility(points, matrix) - target) <= TOLERANCE])


def _minimise(
    objective: Callable[[Floats], Floats],
    start: Floats,
    bounds: Floats,
    slack: Callable[[Floats], Floats] | None = None,
) -> Floats:
    from scipy.optimize import minimize

    if min(1 - bounds[:, 0].sum(), bounds[:, 1].sum() - 1) <= TOLERANCE:
        return start
    constraints = [{"type": "eq", "fun": lambda weights: weights.sum() - 1}]
    if slack is not None:
        constraints.append({"type": "ineq", "fun": slack})
    # The solver can stall within rounding of the optimum; it then resumes, rescaled and less exacting.
    for tolerance in (1e-13, 1e-12, 1e-10, 1e-8):
        options = {"ftol": tolerance, "maxiter": 300}
        found = minimize(
            lambda weights, scale: objective(weights) / scale,
            start,
            args=(max(abs(float(objective(start))), 1e-3),),
            method="SLSQP",
            jac="3-point",
            bounds=bounds,
            constraints=constraints,
            options=options,
        )
        start = np.clip(np.where(found.x < 1e-10, 0.0, found.x), *bounds.T)
        if found.success:
            return start
    raise CheckError(f"The search for the risky mix did not converge: {found.message}.")
