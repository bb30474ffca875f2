import json
import signal
import socket
import sys
from pathlib import Path
from unittest.mock import Mock

import pytest

from tests.pipeline.dask_cluster import dask_cluster
from tests.pipeline.stand_in import (
    COMMAND,
    PATIENCE,
    busy_processes,
    started,
    wait_until,
    work,
    write_inputs,
)
from tgrasta_cli.errors import TgrastaError
from tgrasta_cli.pipeline.job import Job
from tgrasta_cli.pipeline.running import cluster

JOB = Job(command="align", inputs=("a.mp4",), output=Path("a.aligned"))


def submitted(folder, inputs, address):
    return started([*COMMAND, "align", *inputs, "--scheduler", address, "--json", "-q"], folder)


def test_a_killed_workers_job_is_done_by_another(tmp_path):
    inputs = write_inputs(tmp_path, a="wait", b="fine", c="refuse")
    with (
        dask_cluster(tmp_path / "elsewhere", workers=2) as dask,
        submitted(tmp_path, inputs, dask.address) as run,
    ):
        wait_until(lambda: busy_processes(tmp_path))
        (victim,) = (worker for worker in dask.workers if worker.pid in busy_processes(tmp_path))
        victim.kill()
        victim.wait()
        (tmp_path / "go").touch()
        printed, said = run.communicate(timeout=PATIENCE)
    statuses = {line["output"]: line["status"] for line in map(json.loads, printed.splitlines())}
    assert statuses == {"a.aligned": "done", "b.aligned": "done", "c.aligned": "failed"}
    assert (tmp_path / "a.aligned").read_text() == "wait"
    assert run.returncode == 3
    assert said == f"Error: {tmp_path / 'c.mp4'} is not a video.\n1 of 3 inputs failed.\n"


def test_a_stopped_run_stops_its_job_and_a_lost_scheduler_fails_it(tmp_path):
    inputs = write_inputs(tmp_path, a="wait")
    with dask_cluster(tmp_path / "elsewhere", workers=1) as dask:
        with submitted(tmp_path, inputs, dask.address) as run:
            wait_until(lambda: busy_processes(tmp_path))
            run.send_signal(signal.SIGTERM)
            assert run.wait(PATIENCE) == 128 + signal.SIGTERM
        wait_until(lambda: not busy_processes(tmp_path))
        assert not (tmp_path / "a.aligned").exists()

        with submitted(tmp_path, inputs, dask.address) as run:
            wait_until(lambda: busy_processes(tmp_path))
            dask.scheduler.kill()
            _, said = run.communicate(timeout=PATIENCE)
    assert run.returncode == 1
    assert len(said.splitlines()) == 1
    assert "scheduler" in said


def test_a_cluster_without_workers_is_given_up_on(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "NO_WORKER_SECONDS", 0)
    with dask_cluster(tmp_path / "elsewhere", workers=0) as dask:
        (result,) = cluster.run_on_cluster([JOB], work, Mock(), address=dask.address)
    assert "no workers" in result.ending.message


@pytest.fixture
def silent_port():
    """A port where nothing listens. It is held, so that no other test's server can take it."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


@pytest.mark.parametrize(
    "shape", ["tcp://127.0.0.1:{}", "nonsense://127.0.0.1:{}", "127.0.0.1:port"]
)
def test_an_unreachable_scheduler_is_one_clear_error(monkeypatch, silent_port, shape):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with pytest.raises(TgrastaError, match="No Dask scheduler answers"):
        list(cluster.run_on_cluster([JOB], work, Mock(), address=shape.format(silent_port)))


def test_without_dask_it_says_what_to_install(monkeypatch, silent_port):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(TgrastaError, match="pip install distributed"):
        list(cluster.run_on_cluster([JOB], work, Mock(), address=f"127.0.0.1:{silent_port}"))
