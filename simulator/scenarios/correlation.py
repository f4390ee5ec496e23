"""Correlation matrices from named pairs, and correlated shocks."""

from collections.abc import Mapping, Sequence

import numpy as np

from simulator.arrays import Floats
from simulator.errors import InputError

_ROUNDING = 1e-12


def correlation_matrix(pairs: Mapping[str, float], names: Sequence[str]) -> Floats:
    """The matrix over `names` of `pairs` keyed "a/b". Unlisted pairs are 0."""
    matrix = np.eye(len(names))
    seen: set[frozenset[str]] = set()
    for key, value in pairs.items():
        pair = [name.strip() for name in key.split("/")]
        if len(pair) != 2 or pair[0] == pair[1] or not set(pair) <= set(names):
            raise InputError(
                f'correlations: "{key}" must be two different names joined by "/", among {", ".join(names)}.'
            )
        if frozenset(pair) in seen:
            raise InputError(f'correlations: "{key}" is given twice. Keep one order of the pair.')
        if not -1 <= value <= 1:
            raise InputError(f'correlations: "{key}" is {value}. Give a decimal between -1 and 1.')
        seen.add(frozenset(pair))
        first, second = names.index(pair[0]), names.index(pair[1])
        matrix[first, second] = matrix[second, first] = value
    smallest = np.linalg.eigvalsh(matrix)[0]
    if smallest < -_ROUNDING:
        raise InputError(
            f"correlations: the matrix is not positive semi-definite (smallest eigenvalue {smallest:.3g}), "
            "so these correlations contradict each other. Move them towards 0, or give the missing pairs, which "
            "count as 0."
        )
    return matrix


def cholesky(matrix: Floats) -> Floats:
    """The lower factor of a correlation matrix. Unlike LAPACK's, it accepts a singular one."""
    lower = np.zeros_like(matrix)
    for column in range(len(matrix)):
        rest = matrix[column:, column] - (lower[column:, :column] * lower[column, :column]).sum(axis=1)
        if rest[0] > _ROUNDING:
            lower[column:, column] = rest / np.sqrt(rest[0])
    return lower


def correlate(lower: Floats, normals: Floats) -> Floats:
    """`lower` times `normals` [driver, ...], summed in a fixed order that BLAS would not keep."""
    mixed = np.zeros((len(lower), *normals.shape[1:]))
    for row, column in zip(*np.nonzero(lower), strict=True):
        mixed[row] += lower[row, column] * normals[column]
    return mixed
