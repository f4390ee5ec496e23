import threading
from functools import partial

from simulator.engine.threads import run_tasks


def test_many_counts_of_workers_share_a_few_pools():
    before = threading.active_count()
    for workers in range(1, 17):
        # Nobody passes the barrier unless that many really run at once.
        run_tasks([partial(threading.Barrier(workers).wait, 60)] * workers, workers)
    assert threading.active_count() - before < 50
