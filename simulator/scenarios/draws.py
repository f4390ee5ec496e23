"""Standard normal draws, a block of paths at a time. The first paths never depend on how many follow."""

import zlib
from collections.abc import Iterator, Mapping
from typing import Literal

import numpy as np

from simulator.arrays import Floats, Integers
from simulator.errors import InputError
from simulator.limits import MOST_YEARS, check_scenario_size

Sampling = Literal["antithetic", "independent", "sobol"]

BLOCK = 512
SCRAMBLES = 16
_SOBOL_BITS = 30


def check_request(paths: int, years: int, maturities: int) -> None:
    """Refuse an empty or oversized set."""
    check_scenario_size(paths, years, maturities)
    if paths < 1 or maturities < 1 or not 1 <= years <= MOST_YEARS:
        raise InputError(
            f"Scenarios need at least 1 path, at least 1 maturity and 1 to {MOST_YEARS} years, "
            f"not {paths}, {maturities} and {years}."
        )


def generator(seed: int, stream: int, name: str) -> np.random.Generator:
    """A source of its own for each driver, so that adding an index leaves the others' draws alone."""
    if seed < 0 or stream < 0:
        raise InputError(f"The seed and the stream must be 0 or more, not {seed} and {stream}.")
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(stream, zlib.crc32(name.encode()))))


def blocks(paths: int) -> Iterator[slice]:
    """Small runs of paths, which keep the working arrays in cache."""
    return (slice(start, min(start + BLOCK, paths)) for start in range(0, paths, BLOCK))


def path_groups(sampling: Sampling, paths: int) -> Integers:
    """Which paths depend on each other."""
    path = np.arange(paths, dtype=np.int64)
    if sampling == "independent":
        return path
    return path // 2 if sampling == "antithetic" else path // 2 % SCRAMBLES


def normal_blocks(
    sampling: Sampling, drivers: Mapping[str, float], years: int, seed: int, stream: int
) -> Iterator[Floats]:
    """Endless blocks [driver, BLOCK, year]. `drivers` gives each one's weight, which orders Sobol's axes."""
    if sampling == "sobol":
        yield from map(_mirrored, _sobol_blocks(np.array(list(drivers.values())), years, seed, stream))
        return
    sources = [generator(seed, stream, name) for name in drivers]
    rows = BLOCK if sampling == "independent" else BLOCK // 2
    while True:
        normals = np.stack([source.standard_normal((rows, years)) for source in sources])
        yield normals if sampling == "independent" else _mirrored(normals)


def _mirrored(normals: Floats) -> Floats:
    """Each path followed by its opposite."""
    return np.stack([normals, -normals], axis=2).reshape(len(normals), -1, normals.shape[2])


def _sobol_blocks(weights: Floats, years: int, seed: int, stream: int) -> Iterator[Floats]:
    """Half blocks whose rows go round the scrambles, so that any first rows draw evenly on all of them."""
    from scipy.special import ndtri
    from scipy.stats.qmc import Sobol

    nodes = _bridge_nodes(years)
    # The first axes are the most even: they go to the widest spans of the heaviest drivers.
    spans = np.array([4.0 * years] + [right - left for left, _, right in nodes])
    axis = np.argsort(np.argsort(-np.outer(weights, spans).ravel(), kind="stable"))
    engines = [
        Sobol(len(axis), bits=_SOBOL_BITS, rng=generator(seed, stream, f"scramble {scramble}"))
        for scramble in range(SCRAMBLES)
    ]
    while True:
        points = np.stack([engine.random(BLOCK // 2 // SCRAMBLES) for engine in engines], axis=1)
        # The middle of each cell: a point at 0 would give an infinite normal.
        normals = ndtri(points[:, :, axis] + 0.5 ** (_SOBOL_BITS + 1))
        yield _bridge(normals.reshape(-1, len(weights), years).transpose(1, 0, 2), nodes)


def _bridge_nodes(years: int) -> list[tuple[int, int, int]]:
    """(left, middle, right) dates, halving the widest spans first."""
    nodes, spans = [], [(0, years)]
    while spans:
        left, right = spans.pop(0)
        if right - left > 1:
            middle = (left + right) // 2
            nodes.append((left, middle, right))
            spans += [(left, middle), (middle, right)]
    return nodes


def _bridge(normals: Floats, nodes: list[tuple[int, int, int]]) -> Floats:
    """Yearly Brownian increments, the first normal setting the last level and the others filling in."""
    years = normals.shape[-1]
    level = np.zeros((*normals.shape[:-1], years + 1))
    level[..., years] = np.sqrt(years) * normals[..., 0]
    for rank, (left, middle, right) in enumerate(nodes, start=1):
        share = (middle - left) / (right - left)
        mean = (1 - share) * level[..., left] + share * level[..., right]
        level[..., middle] = mean + np.sqrt(share * (right - middle)) * normals[..., rank]
    return np.diff(level, axis=-1)
