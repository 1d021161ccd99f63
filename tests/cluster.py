"""A real Dask scheduler and workers, each a process of its own, with every port on 127.0.0.1."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psutil

from decomp.runtime.cluster import connect

_CHECKOUT = Path(__file__).resolve().parent.parent
# Even without a dashboard Dask serves HTTP, by default on every interface.
_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
_START_SECONDS = 90


@dataclass
class Cluster:
    address: str
    scheduler: subprocess.Popen
    workers: list[subprocess.Popen]


@contextmanager
def local_cluster(workers=2):
    """Each worker has one thread and an empty folder of its own. It has no nanny, so a killed one stays dead."""
    started = []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as temporary:
        folder = Path(temporary)

        def start(*arguments):
            home = folder / str(len(started))
            home.mkdir()
            environment = os.environ | {"PYTHONPATH": str(_CHECKOUT), "DASK_TEMPORARY_DIRECTORY": str(home)}
            with open(folder / "log", "ab") as log:
                command = [sys.executable, "-m", "dask", *arguments, *_LOOPBACK]
                started.append(subprocess.Popen(command, cwd=home, env=environment, stdout=log, stderr=log))
            return started[-1]

        try:
            scheduler = start("scheduler", "--port", "0", "--scheduler-file", str(folder / "scheduler.json"))
            address = _address(folder, scheduler)
            processes = [
                start("worker", address, "--no-nanny", "--nthreads", "1", "--memory-limit", "0") for _ in range(workers)
            ]
            if workers:
                with connect(address) as client:
                    client.wait_for_workers(workers, timeout=_START_SECONDS)
            for process in started:
                hosts = {port.laddr.ip for port in psutil.Process(process.pid).net_connections() if not port.raddr}
                assert hosts == {"127.0.0.1"}
            yield Cluster(address, scheduler, processes)
        finally:
            for process in started:
                process.kill()
                process.wait()


def _address(folder, scheduler):
    deadline = time.monotonic() + _START_SECONDS
    while scheduler.poll() is None and time.monotonic() < deadline:
        try:
            return json.loads((folder / "scheduler.json").read_text())["address"]
        except (FileNotFoundError, json.JSONDecodeError):
            time.sleep(0.05)
    raise RuntimeError(f"The scheduler did not start:\n{(folder / 'log').read_text()}")
