"""Run tasks that release the GIL on joblib threads."""

import atexit
import os
from collections import deque
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any


def available_cores() -> int:
    """The cores that this process may use, within a container's quota."""
    from joblib import cpu_count

    return int(cpu_count())


def run_tasks(tasks: Sequence[Callable[[], None]], workers: int) -> None:
    """Run every task, the calling thread among the workers. An error or Ctrl-C drops those not started."""
    waiting = deque(tasks)

    def work() -> None:
        try:
            while True:
                try:
                    task = waiting.popleft()
                except IndexError:
                    return
                task()
        finally:
            waiting.clear()

    # Batches ask for many counts of threads, and a pool for each count would leave thousands idle.
    backend = partial(_backend, os.getpid(), 1 << (workers - 1).bit_length())
    others = [backend().submit(work) for _ in range(workers - 1)]
    try:
        work()
    finally:
        outcomes = [other.get() for other in others]
    for outcome in outcomes:
        backend().retrieve_result_callback(outcome)


@cache
def _backend(process: int, threads: int) -> Any:
    """joblib's thread backend, used directly: `Parallel` polls every 10 ms, as long as a generation takes.

    It is kept by process, because threads do not survive a fork.
    """
    from joblib.parallel import ThreadingBackend

    backend = ThreadingBackend()
    backend.configure(n_jobs=threads)
    atexit.register(backend.terminate)
    return backend
