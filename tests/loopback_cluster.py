"""A real Dask scheduler and workers, each its own process, with every port on 127.0.0.1."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]

Process = subprocess.Popen[bytes]


class Cluster:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.processes: list[Process] = []

    def start_scheduler(self) -> None:
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", "at.json")
        self.address = _address(self._folder / "at.json")

    def add_worker(self, threads: int = 1, **environment: str) -> Process:
        options = ["--nthreads", str(threads), "--no-nanny"]
        return self._start("worker", self.address, *options, **environment)

    def _start(self, *arguments: str, **environment: str) -> Process:
        command = [sys.executable, "-m", "dask", *arguments, *_LOOPBACK]
        process = subprocess.Popen(
            command, cwd=self._folder, env=os.environ | environment, stderr=subprocess.DEVNULL
        )
        self.processes.append(process)
        return process


@contextmanager
def empty_cluster() -> Iterator[Cluster]:
    with tempfile.TemporaryDirectory() as folder:
        cluster = Cluster(Path(folder))
        try:
            cluster.start_scheduler()
            yield cluster
        finally:
            for process in cluster.processes:
                process.kill()
                process.wait()


@contextmanager
def loopback_cluster(workers: int) -> Iterator[tuple[str, list[Process]]]:
    """Yields the scheduler's address and the workers' processes, once all have joined."""
    from distributed import Client

    with empty_cluster() as cluster:
        processes = [cluster.add_worker() for _ in range(workers)]
        with Client(cluster.address, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=60)
        yield cluster.address, processes


def _address(file: Path) -> str:
    for _ in range(600):
        try:
            return str(json.loads(file.read_text())["address"])
        except (OSError, ValueError):
            time.sleep(0.1)
    raise TimeoutError("The scheduler did not start.")
