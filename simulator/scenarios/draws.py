"""Standard normal draws, a block of paths at a time. The first paths never depend on how many follow."""

import copy
import zlib
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Literal

import numpy as np

from simulator.arrays import Floats, Integers
from simulator.errors import InputError
from simulator.limits import MAX_YEARS, check_scenario_size

if TYPE_CHECKING:
    from scipy.stats.qmc import Sobol

Sampling = Literal["antithetic", "independent", "sobol"]
Scrambles = Literal[8, 16, 32, 64]

BLOCK = 512
SCRAMBLES: Scrambles = 8
_SOBOL_BITS = 30
_RUN_OFF_YEARS = 15.0


def check_request(paths: int, years: int, maturities: int) -> None:
    """Refuse an empty or oversized set."""
    check_scenario_size(paths, years, maturities)
    if paths < 1 or maturities < 1 or not 1 <= years <= MAX_YEARS:
        raise InputError(
            f"Scenarios need at least 1 path, at least 1 maturity and 1 to {MAX_YEARS} years, "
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


def path_groups(sampling: Sampling, paths: int, scrambles: int = SCRAMBLES) -> Integers:
    """Which paths depend on each other."""
    path = np.arange(paths, dtype=np.int64)
    if sampling == "independent":
        return path
    return path // 2 if sampling == "antithetic" else path % scrambles


def normal_blocks(
    sampling: Sampling, drivers: Mapping[str, float], years: int, seed: int, stream: int, scrambles: int = SCRAMBLES
) -> Iterator[Floats]:
    """Endless blocks [driver, BLOCK, year]. `drivers` gives each one's weight, which orders Sobol's axes."""
    if sampling == "sobol":
        yield from _sobol_blocks(np.array(list(drivers.values())), years, seed, stream, scrambles)
        return
    sources = [generator(seed, stream, name) for name in drivers]
    rows = BLOCK if sampling == "independent" else BLOCK // 2
    while True:
        normals = np.stack([source.standard_normal((rows, years)) for source in sources])
        yield normals if sampling == "independent" else _mirrored(normals)


def _mirrored(normals: Floats) -> Floats:
    """Each path followed by its opposite."""
    return np.stack([normals, -normals], axis=2).reshape(len(normals), -1, normals.shape[2])


def _sobol_blocks(weights: Floats, years: int, seed: int, stream: int, scrambles: int) -> Iterator[Floats]:
    """Blocks whose paths go round the scrambles, so that any first paths draw evenly on all of them.

    They are not mirrored: that would halve the distinct points, which costs more than it gains.
    """
    from scipy.special import ndtri

    variances, shapes = _path_components(years)
    # The first axes are the most even: they go to the largest components of the heaviest drivers.
    axis = np.argsort(np.argsort(-np.outer(weights, variances).ravel(), kind="stable"))
    engines = [copy.deepcopy(_scrambled(len(axis), seed, stream, scramble)) for scramble in range(scrambles)]
    while True:
        points = np.stack([engine.random(BLOCK // scrambles) for engine in engines], axis=1)
        # The middle of each cell: a point at 0 would give an infinite normal.
        normals = ndtri(points[:, :, axis] + 0.5 ** (_SOBOL_BITS + 1))
        # Unlike a matrix product, einsum does not go through BLAS and its threads.
        yield np.einsum("pdc,cy->dpy", normals.reshape(BLOCK, len(weights), years), shapes)


@lru_cache(maxsize=256)
def _scrambled(axes: int, seed: int, stream: int, scramble: int) -> "Sobol":
    """Scrambling takes longer than drawing, and a sweep or a variation draws the same numbers again."""
    from scipy.stats.qmc import Sobol

    return Sobol(axes, bits=_SOBOL_BITS, rng=generator(seed, stream, f"scramble {scramble}"))


def _path_components(years: int) -> tuple[Floats, Floats]:
    """Principal components of a Brownian path whose dates count less as a fund runs off.

    Their variances, and their yearly increments [component, year - 1]. These are orthonormal, so the
    weighting changes the noise of an estimate and never the law of a path.
    """
    levels = np.exp(-np.arange(years) / _RUN_OFF_YEARS / 2)[:, None] * np.tri(years)
    _, deviations, shapes = np.linalg.svd(levels)
    # Signs are arbitrary, and must not vary with the linear algebra library.
    largest = np.take_along_axis(shapes, np.abs(shapes).argmax(axis=1)[:, None], axis=1)
    return deviations**2, shapes * np.sign(largest)
