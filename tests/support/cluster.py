"""A real Dask scheduler and workers, on loopback only."""

import ctypes
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.conftest import HANG_SECONDS, ROOT


def skip_where_dask_cannot_run():
    if sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version"):
        pytest.skip("Dask waits for the coarse clock of Windows to repeat a reading, which Wine's never does")


class Cluster:
    """A context manager. `environment` is added to the workers' own."""

    def __init__(self, folder: Path, workers: int, **environment: str) -> None:
        self._folder, self._count, self._environment = folder, workers, environment
        self._processes = []

    def _start(self, *arguments, **environment):
        command = [sys.executable, "-P", "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        settings = os.environ | {"PYTHONPATH": str(ROOT), "DASK_TEMPORARY_DIRECTORY": str(self._folder)} | environment
        with (self._folder / "dask.log").open("a") as log:
            self._processes.append(subprocess.Popen(command, cwd=self._folder, env=settings, stdout=log, stderr=log))
        return self._processes[-1]

    def __enter__(self):
        skip_where_dask_cannot_run()
        from distributed import Client

        file = self._folder / "scheduler.json"
        try:
            self._start("scheduler", "--port", "0", "--scheduler-file", str(file))
            worker = ("worker", "--scheduler-file", str(file), "--nthreads", "1", "--no-nanny")
            self.workers = [self._start(*worker, **self._environment) for _ in range(self._count)]
            deadline = time.monotonic() + HANG_SECONDS
            while not (file.exists() and file.read_text().rstrip().endswith("}")):
                assert time.monotonic() < deadline, (self._folder / "dask.log").read_text()
                time.sleep(0.05)
            self.address = json.loads(file.read_text())["address"]
            if self._count:
                with Client(self.address, set_as_default=False) as client:
                    client.wait_for_workers(self._count, timeout=HANG_SECONDS)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for process in self._processes:
            process.kill()
            process.wait()
