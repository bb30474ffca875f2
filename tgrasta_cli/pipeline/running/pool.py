"""Running jobs side by side in processes of their own.

`concurrent.futures` will not do: it cannot stop a running job, and when one of its workers dies
every job fails. tests/pipeline/test_runner.py shows both.
"""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from multiprocessing.connection import Connection, wait
from typing import TypeVar

import cv2

from tgrasta_cli.pipeline.job import Job, Outcome, Reporter, Work
from tgrasta_cli.pipeline.running.library_logs import library_logs_sent_to
from tgrasta_cli.pipeline.running.plan import name_of
from tgrasta_cli.pipeline.running.result import Failure, Result
from tgrasta_cli.pipeline.running.runner import attempt
from tgrasta_cli.pipeline.running.signals import Interrupted, unwind_on_signals

_Item = TypeVar("_Item")
_CLEAN_UP_SECONDS = 30  # How long a stopped worker has, before it is killed.


def run_in_pool(
    jobs: Sequence[Job], work: Work, reporter: Reporter, *, workers: int
) -> Generator[Result, None, None]:
    """Yield results as jobs end. Closing the generator stops the workers, and waits for them."""
    workers = min(workers, len(jobs))
    share = max(1, cv2.getNumberOfCPUs() // workers)
    waiting = deque(replace(job, threads=job.threads or share) for job in jobs)
    pool: list[_Worker] = []
    try:
        while waiting or any(worker.job for worker in pool):
            pool = [worker for worker in pool if worker.job or worker.process.is_alive()]
            while len(pool) < workers and waiting:
                pool.append(_Worker(work))
            for worker in pool:
                if waiting and not worker.job:
                    worker.begin(waiting.popleft())
            yield from _listen(pool, reporter)
    finally:
        for worker in pool:
            worker.stop()
        for worker in pool:
            worker.process.join(_CLEAN_UP_SECONDS)
            worker.process.kill()


class _Worker:
    """A process that takes jobs down a pipe, and sends back remarks and then an ending."""

    def __init__(self, work: Work) -> None:
        context = multiprocessing.get_context("spawn")  # Forking is unsafe once threads exist.
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(far_end, work))
        self.job: Job | None = None
        # The worker inherits deafness to Ctrl-C, which would print a trace while it starts up.
        # It hears of it from us, as SIGTERM.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            self.process.start()
        finally:
            signal.signal(signal.SIGINT, handler)
        far_end.close()

    def begin(self, job: Job) -> None:
        self.job = job
        with suppress(OSError):  # If it has died, `receive` says so.
            self.pipe.send(job)

    def receive(self) -> "_Remark | Outcome | Failure":
        try:
            message: _Remark | Outcome | Failure = self.pipe.recv()
        except (EOFError, OSError):
            self.process.join()
            code = self.process.exitcode or 0
            cause = f"signal {-code}" if code < 0 else f"exit status {code}"
            return Failure(f"Its process died ({cause}). If memory ran out, try fewer --jobs.")
        return message

    def stop(self) -> None:
        if self.job:
            self.process.terminate()
        self.pipe.close()


def _listen(pool: Sequence[_Worker], reporter: Reporter) -> Iterator[Result]:
    ready = wait([worker.pipe for worker in pool if worker.job])
    for worker in pool:
        if (job := worker.job) and worker.pipe in ready:
            message = worker.receive()
            if isinstance(message, _Remark):
                tell = reporter.detail if message.is_detail else reporter.notice
                tell(f"{name_of(job)}: {message.text}")
            else:
                worker.job = None
                yield Result(job, message)


@dataclass(frozen=True, slots=True)
class _Remark:
    text: str
    is_detail: bool


@dataclass(frozen=True, slots=True)
class _Relay:
    """A worker's Reporter, which any of its threads may use."""

    pipe: Connection
    lock: threading.Lock = field(default_factory=threading.Lock)

    def progress(self, items: Iterable[_Item], label: str, total: int | None) -> Iterator[_Item]:
        self.detail(label)
        return iter(items)

    def notice(self, message: str) -> None:
        self.send(_Remark(message, is_detail=False))

    def detail(self, message: str) -> None:
        self.send(_Remark(message, is_detail=True))

    def send(self, message: _Remark | Outcome | Failure) -> None:
        with self.lock, suppress(OSError):  # The parent has stopped listening.
            self.pipe.send(message)


def _serve(pipe: Connection, work: Work) -> None:
    relay = _Relay(pipe)
    threading.Thread(target=_stop_when_orphaned, daemon=True).start()
    try:
        with unwind_on_signals(), library_logs_sent_to(relay), suppress(EOFError, OSError):
            while True:
                relay.send(attempt(pipe.recv(), work, relay))
    except Interrupted as stop:
        raise SystemExit(stop.exit_status) from None


def _stop_when_orphaned() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)
