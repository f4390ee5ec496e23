"""A real Dask scheduler and its workers, each a process of its own on 127.0.0.1."""

import json
import os
import subprocess
import sys
import time

from distributed import Client

LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the cluster did not get there"
        time.sleep(0.05)


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes, self.workers = folder, [], {}
        self.address = self.client = None

    def __enter__(self):
        file = self.folder / "scheduler.json"
        try:
            self._start("dask_scheduler", "--port", "0", "--scheduler-file", file)
            until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
            self.address = json.loads(file.read_text())["address"]
            self.client = Client(self.address, set_as_default=False)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        if self.client is not None:
            self.client.close()
        for process in self.processes:
            process.kill()
            process.wait()

    def add_workers(self, count=1, **environment):
        """Returns their addresses, once they have joined."""
        known = set(self.client.nthreads())
        options = (self.address, "--no-nanny", "--nthreads", "1", "--local-directory", self.folder)
        started = [self._start("dask_worker", *options, **environment) for _ in range(count)]
        until(lambda: len(set(self.client.nthreads()) - known) == count)
        pids = self.client.run(os.getpid, workers=list(set(self.client.nthreads()) - known))
        self.workers |= {name: next(each for each in started if each.pid == pid) for name, pid in pids.items()}
        return list(pids)

    def kill(self, name):
        process = self.workers.pop(name)
        process.kill()
        process.wait()

    def _start(self, program, *arguments, **environment):
        with (self.folder / f"{len(self.processes)}.log").open("w") as log:
            command = [sys.executable, "-m", f"distributed.cli.{program}", *LOCAL, *map(str, arguments)]
            process = subprocess.Popen(command, cwd=self.folder, env=os.environ | environment, stdout=log, stderr=log)
        self.processes.append(process)
        return process
