"""Synthetic problems whose answers are known, or cheap to enumerate."""

import numpy as np

from optimizer import Choice, Integer, Real, Switch
from optimizer.problem import SearchProblem
from optimizer.space import Space


def grid_space(levels=16):
    """Five switches and three conditional reals: 17,408 points at 16 levels, and the baseline."""
    genes = [Switch("a", True), Switch("b"), Switch("c", True), Switch("d", True), Switch("e")]
    genes += [Real("x", 0, 1, 0.1), Real("y", 0, 1, 0.51), Real("z", 0, 1, 1.0)]
    space = Space(genes, {"x": ("a", True), "y": ("c", True), "z": ("d", True)}, neutral={"x": 0, "z": 0})
    return space.on_grid(dict.fromkeys("xyz", levels))


def rugged(searches, seed=0, roughness=0.15):
    """One landscape a search: interacting genes, ripples across them, and a plateau in y."""
    random = np.random.default_rng(seed)
    linear = random.normal(size=(searches, 8))
    pairs = 0.5 * np.triu(random.normal(size=(searches, 8, 8)), 1)
    peaks = random.uniform(-0.2, 1.2, size=(searches, 3))
    waves = random.normal(scale=8, size=(searches, 4, 8))
    plateau = random.uniform(0, 0.8, size=searches)

    def values(which, points):
        u = points.copy()
        u[:, 5:] *= points[:, [0, 2, 3]]
        u[:, 6] = np.maximum(u[:, 6], plateau[which])
        u[:, [0, 3]] = 0  # switched off, x and z act as 0
        smooth = (linear[which] * u).sum(1) + np.einsum("ni,nij,nj->n", u, pairs[which], u)
        ripples = np.sin(np.einsum("nwi,ni->nw", waves[which], u)).sum(1) / 2
        return smooth - 2 * ((u[:, 5:] - peaks[which]) ** 2).sum(1) + roughness * ripples

    return SearchProblem(values)


def wide(blocks, seed=0):
    """Blocks of a switch, and under it two coupled reals, an integer and a choice. The maximum is 0."""
    random = np.random.default_rng(seed)
    genes, conditions = [], {}
    for block in range(blocks):
        inner = [Real(f"x{block}", 0, 1, 0.5), Real(f"y{block}", 0, 1, 0.5), Integer(f"n{block}", 0, 10, 5)]
        inner.append(Choice(f"c{block}", ("p", "q", "r"), "p"))
        genes += [Switch(f"on{block}"), *inner]
        conditions |= {gene.name: (f"on{block}", True) for gene in inner}
    peaks = np.clip(random.uniform(-0.2, 1.2, (2, blocks)), 0, 1).round(3)
    whole, option = random.integers(0, 11, blocks), random.integers(0, 3, blocks)
    prize = np.where(np.arange(blocks) % 3 == 2, -0.3, random.uniform(0.5, 1, blocks))

    def values(_, points):
        on, x, y, n, c = (points[:, k::5] for k in range(5))
        dx, dy = x - peaks[0], y - peaks[1]
        loss = dx**2 + dy**2 + dx * dy + 0.05 * abs(n - whole) + 0.2 * (c != option)
        return (on * (prize - loss) - np.maximum(prize, 0)).sum(1)

    return Space(genes, conditions), SearchProblem(values)


def ball(dimensions):
    """Maximise a sum inside the unit ball: the maximum is the square root of `dimensions`."""
    space = Space([Real(f"x{k}", 0, 1, 0.1) for k in range(dimensions)])
    return space, SearchProblem(lambda _, p: p.sum(1), violations=lambda p: np.maximum((p**2).sum(1) - 1, 0))


def trade_off(objectives=2):
    """Rugged objectives on `grid_space` that pull against each other."""
    landscapes = rugged(objectives, seed=5)

    def evaluate(points):
        columns = [-landscapes.values(np.full(len(points), k), points) for k in range(objectives)]
        return np.column_stack(columns), np.zeros(len(points))

    return evaluate
