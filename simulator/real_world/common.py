"""What the generators share: their stand-ins for missing series, and their tie to the central curve."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from simulator.arrays import Floats
from simulator.curves.curve import Curve
from simulator.scenarios.draws import blocks, check_request, generator, path_groups
from simulator.scenarios.forwards import forward_prices, real_prices, rolled_deflator
from simulator.scenarios.hull_white import running_sum
from simulator.scenarios.paths import Scenarios

Model = TypeVar("Model", covariant=True)

PROPERTY_GROWTH = 0.0075
PROPERTY_YIELD = 0.04
PROPERTY_VOLATILITY = 0.0706
INFLATION = 0.02
NO_PROPERTY = (
    f"The history has no property index. Property is assumed to grow by {PROPERTY_GROWTH:.2%} a year, with a rental "
    f"yield of {PROPERTY_YIELD:.0%} and a volatility of {PROPERTY_VOLATILITY:.2%}. It is independent of the other "
    "series."
)
NO_INFLATION = f"The history has no price index, so inflation is assumed to stay at {INFLATION:.0%}."


@dataclass(frozen=True)
class Fit(Generic[Model]):
    """Fitted parameters, with all that had to be assumed or left out."""

    model: Model
    notices: tuple[str, ...]


class DrawnPaths(NamedTuple):
    """A block of paths, as a generator draws them."""

    zero_coupon: Floats
    """[path, year, maturity - 1]"""
    returns: Mapping[str, Floats]
    """Log returns of equity and property, [path, year - 1]."""
    inflation: Floats
    """Log changes of the price index, [path, year - 1]."""


def assemble(
    draw: Callable[[Floats, np.random.Generator], DrawnPaths],
    curve: Curve,
    mean_inflation: float,
    shape: tuple[int, int, int],
    seed: int,
    stream: int,
) -> Scenarios:
    """Independent paths. `draw` turns forward prices into a full block, so first paths ignore the count."""
    check_request(*shape)
    paths, years, maturities = shape
    forwards = forward_prices(curve, years, maturities)
    source = generator(seed, stream, "real/world")
    zero_coupon = np.empty((paths, years + 1, maturities))
    levels = {name: np.empty((paths, years + 1)) for name in ("equity", "property", "inflation")}
    for rows in blocks(paths):
        block, count = draw(forwards, source), rows.stop - rows.start
        zero_coupon[rows] = block.zero_coupon[:count]
        for name, returns in {**block.returns, "inflation": block.inflation}.items():
            levels[name][rows] = np.exp(running_sum(returns[:count]))
    zero_coupon[:, 0] = forwards[0]
    return Scenarios(
        zero_coupon=zero_coupon,
        deflator=rolled_deflator(zero_coupon),
        inflation=levels.pop("inflation"),
        indices=levels,
        real_zero_coupon=real_prices(forwards, np.expm1(mean_inflation)),
        groups=path_groups("independent", paths),
        measure="real_world",
    )


def fitted_correlations(
    shocks: Mapping[str, Floats], notices: list[str], scales: Mapping[str, float] | None = None
) -> dict[str, float]:
    """Pearson correlations keyed "a/b", times each side's scale, and shrunk if they cannot then all hold."""
    names = [name for name, values in shocks.items() if values.std() > 1e-14]
    if len(names) < 2:
        return {}
    scale = np.array([(scales or {}).get(name, 1.0) for name in names])
    matrix = np.corrcoef([shocks[name] for name in names]) * np.outer(scale, scale)
    np.fill_diagonal(matrix, 0.0)
    excess = -np.linalg.eigvalsh(matrix)[0] * (1 + 1e-9)
    if excess > 1.001:
        notices.append(f"Correlations were reduced by {1 - 1 / excess:.1%} to make a valid correlation matrix.")
    matrix = (matrix / max(excess, 1.0)).clip(-1, 1)
    pairs = zip(*np.triu_indices(len(names), 1), strict=True)
    return {f"{names[first]}/{names[second]}": float(matrix[first, second]) for first, second in pairs}
