"""A real Dask cluster on loopback."""

import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

from tests.jobs.stand_in import started, wait_until


def unused_address():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return f"tcp://127.0.0.1:{server.getsockname()[1]}"


@contextmanager
def dask_cluster(folder, workers):
    """Give the `address`, and the `scheduler` and `workers` processes, which work in `folder`."""
    folder.mkdir()
    address = unused_address()
    local = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    with ExitStack() as stack:

        def dask(*words):
            silent = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            command = [sys.executable, "-m", "dask", *words, *local]
            return stack.enter_context(started(command, folder, **silent))

        scheduler = dask("scheduler", f"--port={address.split(':')[-1]}", "--scheduler-file=up")
        options = ["--nthreads=1", "--no-nanny", "--local-directory=."]
        processes = [dask("worker", address, *options) for _ in range(workers)]
        wait_until((folder / "up").exists)
        yield SimpleNamespace(address=address, scheduler=scheduler, workers=processes)
