"""Running jobs on a Dask cluster whose machines share a file system."""

import logging
import time
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from tgrasta_cli.errors import TgrastaError
from tgrasta_cli.media.kinds import is_stream
from tgrasta_cli.pipeline.job import Job, Outcome, Reporter, Work
from tgrasta_cli.pipeline.running.plan import with_paths
from tgrasta_cli.pipeline.running.redaction import without_secrets
from tgrasta_cli.pipeline.running.result import Failure, Result
from tgrasta_cli.pipeline.running.runner import attempt

_Item = TypeVar("_Item")
CONNECT_SECONDS = 10.0
NO_WORKER_SECONDS = 120.0  # Long enough for a worker's machine to restart.
_POLL_SECONDS = 0.25
_SCHEDULER_LOST = "The scheduler was lost. Start it again, and run with --resume."


def run_on_cluster(
    jobs: Sequence[Job], work: Work, reporter: Reporter, *, address: str
) -> Generator[Result, None, None]:
    """Yield results as jobs end. Dask gives a lost worker's job to another worker."""
    with _connect(address) as client:
        pending = {
            client.submit(_attempt_on_worker, _portable(job), work, pure=False): job for job in jobs
        }
        while pending:
            try:
                ended = _wait_for_any(list(pending), client, reporter)
            except TgrastaError as error:
                failure = Failure.of(error)
                yield from (Result(job, failure) for job in pending.values())
                return
            for future in ended:
                yield Result(pending.pop(future), _ending(future))


def _dask() -> Any:
    try:
        import distributed
    except ImportError as error:
        raise TgrastaError(
            "--scheduler needs Dask. Run pip install distributed, or leave it out."
        ) from error
    return distributed


def _connect(address: str) -> Any:
    dask = _dask()
    # Dask prints its own log. Hand it to the root logger, like every other library's.
    logging.getLogger("distributed").handlers.clear()
    logging.getLogger("distributed").propagate = True
    try:
        return dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise TgrastaError(
            f"No Dask scheduler answers at {address}. Give the address that `dask scheduler` "
            "prints, such as tcp://HOST:8786."
        ) from error


def _portable(job: Job) -> Job:
    """The job as a worker in another folder must see it."""
    inputs = tuple(name if is_stream(name) else str(Path(name).absolute()) for name in job.inputs)
    return replace(with_paths(job, Path.absolute), inputs=inputs)


def _wait_for_any(futures: Sequence[Any], client: Any, reporter: Reporter) -> list[Any]:
    """The futures that have ended. Dask's own `wait` would outlast the last worker for ever."""
    last_worker_seen, told = time.monotonic(), False
    while not (ended := [future for future in futures if future.done()]):
        if _has_workers(client):
            last_worker_seen = time.monotonic()
        elif time.monotonic() - last_worker_seen > NO_WORKER_SECONDS:
            raise TgrastaError("The cluster has no workers. Start some with `dask worker`.")
        elif not told:
            reporter.notice("Waiting for a Dask worker to join.")
            told = True
        time.sleep(_POLL_SECONDS)
    return ended


def _has_workers(client: Any) -> bool:
    with suppress(OSError):
        if client.status == "running":
            return bool(client.nthreads())
    raise TgrastaError(_SCHEDULER_LOST)


def _ending(future: Any) -> Outcome | Failure:
    try:
        ending: Outcome | Failure = future.result()
    except _dask().KilledWorker:
        return Failure("Every worker that tried it died. They may need more memory.")
    except _dask().CancelledError:
        return Failure(_SCHEDULER_LOST)
    except Exception as error:
        return Failure.of(error)
    return ending


def _attempt_on_worker(job: Job, work: Work) -> Outcome | Failure:
    return attempt(job, work, _WorkerLog(job))


class _WorkerLog:
    """A Reporter that writes to the worker's log, and ends a job that is no longer wanted."""

    def __init__(self, job: Job) -> None:
        self._inputs = job.inputs
        worker = _dask().get_worker()
        self._task = worker.state.tasks[worker.get_current_task()]
        self._log = logging.getLogger("distributed.worker")

    def progress(self, items: Iterable[_Item], label: str, total: int | None) -> Iterator[_Item]:
        for item in items:
            # Dask cannot stop a running task. It only marks it, when its client leaves.
            if self._task.state == "cancelled":
                raise TgrastaError("The run that asked for this job was stopped.")
            yield item

    def notice(self, message: str) -> None:
        self._log.info(without_secrets(message, self._inputs))

    def detail(self, message: str) -> None:
        self._log.debug(without_secrets(message, self._inputs))
