"""What the search benchmarks share: an example's evaluator, and answers kept for every point of a grid."""

from collections.abc import Callable, Mapping

import numpy as np

from experiments.examples import example_study
from experiments.search.evaluator import Evaluator
from experiments.search.genomes import genome_of
from experiments.settings.fund_study import load_study
from experiments.valuation.model import build_model
from experiments.valuation.valuer import Valuer
from optimizer.space import Space
from simulator.arrays import Floats, Integers


def evaluator_of(example: str, overrides: Mapping[str, object], dynamic: bool = False) -> Evaluator:
    """On one thread."""
    model = build_model(load_study(example_study(example), overrides))
    return Evaluator(Valuer(model, "search", jobs=1), genome_of(model, dynamic))


class Lookup:
    """A grid enumerated once, so that many searches of it cost no projection. Row 0 is the baseline."""

    def __init__(self, space: Space, evaluate: Callable[[Floats], Floats]) -> None:
        baseline = space.canonical(space.baseline[None])
        chunks = [baseline, *space.chunks(256, without=baseline)]
        self.space, self.values = space, np.concatenate([evaluate(points) for points in chunks])
        self._rows = {point.tobytes(): row for row, point in enumerate(np.concatenate(chunks))}

    def rows(self, points: Floats) -> Integers:
        return np.array([self._rows[point.tobytes()] for point in points])
