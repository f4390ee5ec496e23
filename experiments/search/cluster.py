"""Evaluate on the workers of a Dask cluster.

Each worker's evaluator is the result of a task pinned to it. Dask therefore frees it when the client goes,
even if the client is killed.
"""

import copy
import pickle
import pkgutil
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import cached_property
from itertools import chain, cycle, pairwise
from typing import Any

import cloudpickle
import numpy as np
from distributed import Client, Future, KilledWorker

from actions.genome import Genome
from experiments.search import worker
from experiments.search.evaluator import Evaluator
from experiments.valuation.valuer import Valuer
from simulator.arrays import Floats, Integers
from simulator.errors import InputError
from simulator.plan.roll_forward import PlanYear

PATIENCE = 10.0
"""Seconds to wait for the scheduler, and for a first worker."""
REPLACEMENT_PATIENCE = 60.0
"""Seconds to wait for a worker once a search has lost them all."""
POLL = 0.5
MAX_ATTEMPTS = 5
"""A batch that keeps killing its workers must not go round for ever."""
_IDENTITY = f"{worker.__name__}:IDENTITY"
"""Asked for by name through the standard library, which works whatever the other side has installed."""

Arguments = Callable[[slice], tuple[object, ...]]
"""Those of a question, for some rows of its batch."""


@contextmanager
def open_cluster(valuer: Valuer, genome: Genome, address: str) -> Iterator[Evaluator]:
    if not address.strip():
        raise InputError("--scheduler is empty. Give the address that `dask scheduler` prints, or leave it out.")
    try:
        client = Client(address, timeout=PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Give the address that `dask scheduler` "
            "prints, such as tcp://127.0.0.1:8786, or leave out --scheduler."
        ) from None
    try:
        _check_scheduler(client, address)
        yield ClusterEvaluator(valuer, genome, client, address)
    finally:
        # A client that has lost its scheduler may be closing by itself, and Dask then raises over our message.
        with suppress(RuntimeError):
            client.close()


class ClusterEvaluator(Evaluator):
    """Shares each batch among the workers present. An answer depends on its point alone, so the split is free."""

    def __init__(self, valuer: Valuer, genome: Genome, client: Client, address: str) -> None:
        super().__init__(valuer, genome)
        self._client, self._address, self._patience = client, address, PATIENCE
        self._admitted: set[str] = set()
        self._evaluators: dict[str, Future] = {}
        self._parcel = self._packed(with_scenarios=False)
        self._scenarios_sent = False

    def objectives(self, points: Floats, names: Sequence[str]) -> Floats:
        return np.concatenate(self._ask("objectives", len(points), lambda rows: (points[rows], list(names))))

    def on_paths(self, points: Floats, paths: Integers) -> Floats:
        return np.concatenate(self._ask("on_paths", len(points), lambda rows: (points[rows], paths[rows])))

    def on_every_path(self, points: Floats, paths: Integers, with_sales: bool = False) -> Floats:
        return np.concatenate(self._ask("on_every_path", len(points), lambda rows: (points[rows], paths, with_sales)))

    def along(self, points: Floats, paths: Integers) -> list[list[PlanYear]]:
        return list(chain.from_iterable(self._ask("along", len(points), lambda rows: (points[rows], paths[rows]))))

    def _ask(self, question: str, count: int, arguments: Arguments) -> list[Any]:
        """The answer for each part of the batch, in order."""
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")  # scattered data would die with its worker
                return self._gather(question, count, arguments)
        except (OSError, CancelledError) as error:
            raise InputError(
                f"The cluster at {self._address} was lost ({error}). Start it again, and continue with --resume."
            ) from None

    def _gather(self, question: str, count: int, arguments: Arguments) -> list[Any]:
        threads = self._workers()
        edges = np.ceil(count * np.cumsum([0, *threads.values()]) / sum(threads.values())).astype(int).tolist()
        parts = [(name, slice(*ends)) for name, ends in zip(threads, pairwise(edges), strict=True) if ends[0] < ends[1]]
        answers: dict[int, Any] = {}
        for _ in range(MAX_ATTEMPTS):
            asked = [self._submit(name, threads[name], question, arguments(rows)) for name, rows in parts]
            for (name, rows), future in zip(parts, asked, strict=True):
                if (answer := self._result(name, future)) is not None:
                    answers[rows.start] = answer
            lost = [rows for _, rows in parts if rows.start not in answers]
            if not lost:
                return [answers[start] for start in sorted(answers)]
            threads = self._workers()
            parts = list(zip(cycle(threads), lost, strict=False))
        raise InputError(
            f"Workers died {MAX_ATTEMPTS} times over one batch. Read their logs: they may lack the memory "
            "for these scenarios."
        )

    def _submit(self, name: str, threads: int, question: str, arguments: tuple[object, ...]) -> Future:
        pinned = {"workers": [name], "pure": False}
        if name not in self._evaluators:
            self._evaluators[name] = self._client.submit(worker.unpack, self._parcel, threads, **pinned)
        return self._client.submit(worker.answer, self._evaluators[name], question, *arguments, **pinned)

    def _result(self, name: str, future: Future) -> Any:
        """None if it has to be asked again."""
        while not future.done():
            try:
                future.exception(timeout=POLL)
            except TimeoutError:
                if name not in self._client.nthreads():
                    return None
        try:
            return future.result()
        except worker.OtherScenariosError:
            if not self._scenarios_sent:
                self._parcel, self._scenarios_sent = self._packed(with_scenarios=True), True
        except KilledWorker:
            pass
        del self._evaluators[name]
        return None

    def _workers(self) -> dict[str, int]:
        """Their threads by address. Newcomers are checked, and those that have left are forgotten."""
        deadline = time.monotonic() + self._patience
        while not (threads := self._checked(self._client.nthreads())):
            if time.monotonic() > deadline:
                raise InputError(
                    f"The cluster at {self._address} has no worker. Start one with `dask worker {self._address}`."
                )
            time.sleep(POLL)
        self._patience = REPLACEMENT_PATIENCE
        self._evaluators = {name: each for name, each in self._evaluators.items() if name in threads}
        return threads

    def _checked(self, threads: dict[str, int]) -> dict[str, int]:
        if new := [name for name in threads if name not in self._admitted]:
            found = self._client.run(pkgutil.resolve_name, _IDENTITY, workers=new, on_error="return")
            # One that cannot be reached has just died.
            reached = {name: each for name, each in found.items() if not isinstance(each, OSError)}
            for name, identity in reached.items():
                _refuse_other_code(f"The worker {name}", identity)
            self._admitted |= set(reached)
        return {name: count for name, count in threads.items() if name in self._admitted}

    def _packed(self, with_scenarios: bool) -> bytes:
        """cloudpickle takes the functions of users' plugins by value."""
        valuer, digest = copy.copy(self.valuer), None
        for name in [name for name, member in vars(Valuer).items() if isinstance(member, cached_property)]:
            vars(valuer).pop(name, None)
        if not with_scenarios:
            digest = worker.digest_of(vars(valuer).pop("scenarios"))
        try:
            return bytes(cloudpickle.dumps((valuer, self.genome, digest)))
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(
                f"Your plugins cannot be sent to the workers: {error}. Change their functions so that they use only "
                "plain data."
            ) from None


def _check_scheduler(client: Client, address: str) -> None:
    """It computes nothing, but it has to read our tasks."""
    try:
        client.run_on_scheduler(pkgutil.resolve_name, _IDENTITY)
    except (ImportError, AttributeError) as error:
        _refuse_other_code(f"The scheduler {address}", error)


def _refuse_other_code(who: str, identity: dict[str, str] | Exception) -> None:
    if isinstance(identity, Exception):
        difference = f"cannot load this almopt ({identity})"
    elif others := [name for name, own in worker.IDENTITY.items() if identity.get(name) != own]:
        difference = f"has {others[0]} {identity.get(others[0])}, and this machine {worker.IDENTITY[others[0]]}"
    else:
        return
    raise InputError(f"{who} {difference}. Install the same versions everywhere, and restart it.")
