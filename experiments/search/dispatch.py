"""Choose where a search is evaluated."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec

from actions.genome import Genome
from experiments.execution import Execution
from experiments.search.evaluator import Evaluator
from experiments.valuation.valuer import Valuer
from simulator.errors import InputError


@contextmanager
def open_evaluator(valuer: Valuer, genome: Genome, execution: Execution) -> Iterator[Evaluator]:
    """On this machine's threads, or on the cluster of `execution.scheduler`."""
    if execution.scheduler is None:
        yield Evaluator(valuer, genome)
        return
    if find_spec("distributed") is None:
        raise InputError("--scheduler needs Dask. Install almopt with its extra: pip install '.[cluster]'.")
    from experiments.search.cluster import open_cluster

    with open_cluster(valuer, genome, execution.scheduler) as evaluator:
        yield evaluator


@contextmanager
def open_evaluators(
    valuers: Mapping[str, Valuer], genome: Genome, execution: Execution
) -> Iterator[dict[str, Evaluator]]:
    """One for each case."""
    with ExitStack() as stack:
        yield {case: stack.enter_context(open_evaluator(each, genome, execution)) for case, each in valuers.items()}
