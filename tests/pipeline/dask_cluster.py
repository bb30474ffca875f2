"""A real Dask cluster on loopback."""

import json
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

from tests.pipeline.stand_in import ENVIRONMENT, started, wait_until

LOOPBACK = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]


@contextmanager
def dask_cluster(folder, workers, worker_options=()):
    """Give the `address`, and the `scheduler` and `workers` processes, which work in `folder`."""
    folder.mkdir()
    log, contact = folder / "dask.log", folder / "scheduler.json"
    environment = {**ENVIRONMENT, "DASK_TEMPORARY_DIRECTORY": str(folder)}
    with ExitStack() as stack:
        logged = {"stdout": stack.enter_context(log.open("a")), "stderr": subprocess.STDOUT}

        def dask(*words):
            command = [sys.executable, "-m", "dask", *words, *LOOPBACK]
            return stack.enter_context(started(command, folder, env=environment, **logged))

        def is_listening():
            assert scheduler.poll() is None, log.read_text()
            return contact.exists() and contact.read_text().endswith("\n}")

        # The scheduler picks its port: one picked for it can be taken before it is bound.
        scheduler = dask("scheduler", "--port=0", f"--scheduler-file={contact}")
        options = [f"--scheduler-file={contact}", "--nthreads=1", "--no-nanny", *worker_options]
        processes = [dask("worker", *options) for _ in range(workers)]
        wait_until(is_listening)
        address = json.loads(contact.read_text())["address"]
        yield SimpleNamespace(address=address, scheduler=scheduler, workers=processes)
