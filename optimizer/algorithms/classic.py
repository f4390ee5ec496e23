"""The classic binary genetic algorithm: 8 individuals, 10 generations, roulette selection, no elitism.

A cap of 80 or less, or none, gives one run. A larger cap gives independent restarts until it is spent,
so each run keeps its published schedule. The result is the best point ever tried.
"""

import math
import random
from collections.abc import Iterator, Mapping
from functools import partial
from typing import NamedTuple

from deap import tools

from optimizer.genes import Real
from optimizer.genomes import Genetics, Genome
from optimizer.lockstep import Score, advance_together
from optimizer.run import SearchRun

INDIVIDUALS = 8
GENERATIONS = 10
BITS_OF_A_REAL = 4
SWAP_PROBABILITY = 0.7
FLIP_PROBABILITY = 0.01

Bits = list[int]


class _Weight(NamedTuple):
    values: tuple[float]


class _WeightedGenome(NamedTuple):
    """The shape that DEAP's roulette reads."""

    fitness: _Weight
    bits: Bits


def search(run: SearchRun) -> None:
    grid = 2**BITS_OF_A_REAL
    fine = [
        gene.name
        for gene, count in zip(run.space.genes, run.space.counts, strict=True)
        if isinstance(gene, Real) and count > grid
    ]
    one_run = INDIVIDUALS * GENERATIONS
    advance_together(
        run,
        run.space.on_grid(dict.fromkeys(fine, grid)),
        partial(_generations, restart=run.cap is not None and run.cap > one_run),
        run.cap or one_run + len(run.starts),
    )


def decode(genetics: Genetics, bits: Bits) -> Genome:
    """Read each gene from its bits, least significant first."""
    levels, position = [], 0
    for count in genetics.counts:
        width = (count - 1).bit_length()
        number = sum(bit << power for power, bit in enumerate(bits[position : position + width]))
        levels.append(number * count >> width)
        position += width
    return genetics.complete(levels)


def roulette_weights(values: list[float], generation: int) -> list[float]:
    """`exp(k z)` of the standardised values, scaled so that the largest is 1."""
    highest, mean = max(values), math.fsum(values) / len(values)
    deviation = math.sqrt(math.fsum((value - mean) ** 2 for value in values) / len(values))
    pressure = 20 * (1 - math.exp(-5 * (generation + 1) / GENERATIONS))
    return [math.exp(pressure * (value - highest) / deviation) if deviation else 1.0 for value in values]


def next_population(population: list[Bits], weights: list[float]) -> list[Bits]:
    wheel = [_WeightedGenome(_Weight((weight,)), bits) for weight, bits in zip(weights, population, strict=True)]
    parents: list[Bits] = []
    while len(parents) < INDIVIDUALS // 2:  # rounding can make DEAP's roulette skip a draw
        parents += [chosen.bits for chosen in tools.selRoulette(wheel, INDIVIDUALS // 2 - len(parents))]
    children: list[Bits] = []
    for mother, father in zip(parents[::2], parents[1::2], strict=True):
        children += tools.cxUniform(list(mother), list(father), SWAP_PROBABILITY)
    return [tools.mutFlipBit(list(bits), FLIP_PROBABILITY)[0] for bits in parents + children]


def _generations(
    genetics: Genetics, _starts: list[Genome], scores: Mapping[Genome, Score], *, restart: bool
) -> Iterator[list[Genome]]:
    length = sum((count - 1).bit_length() for count in genetics.counts)
    while True:
        population = [[random.getrandbits(1) for _ in range(length)] for _ in range(INDIVIDUALS)]
        for generation in range(GENERATIONS):
            genomes = [decode(genetics, bits) for bits in population]
            yield genomes
            values = _penalised([scores[genome] for genome in genomes])
            population = next_population(population, roulette_weights(values, generation))
        if not restart:
            return


def _penalised(scores: list[Score]) -> list[float]:
    """The roulette needs one number: an infeasible point gets the worst value less its violation."""
    worst = min(value for _, value in scores)
    return [worst + slack if slack else value for slack, value in scores]
