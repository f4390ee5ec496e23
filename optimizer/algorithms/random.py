"""Random search, the control: each gene is drawn uniformly, and no point is tried twice."""

from collections.abc import Iterator, Mapping

from optimizer.genomes import Genetics, Genome
from optimizer.lockstep import Score, advance_together
from optimizer.run import SearchRun

BATCH = 48


def search(run: SearchRun) -> None:
    advance_together(run, run.space, _generations, run.cap)


def _generations(genetics: Genetics, _starts: list[Genome], scores: Mapping[Genome, Score]) -> Iterator[list[Genome]]:
    while batch := genetics.unseen(genetics.uniform, BATCH, scores):
        yield batch
