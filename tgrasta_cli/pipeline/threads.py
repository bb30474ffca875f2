"""Stages of a job on threads of their own, joined by bounded queues."""

import queue
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, Self, TypeVar

import cv2
from threadpoolctl import threadpool_limits

from tgrasta_cli.system import release_free_memory

_In = TypeVar("_In")
_Out = TypeVar("_Out")
_Queue = queue.Queue[tuple[_Out] | BaseException | None]  # An item, a failure, or the end.

_QUEUE_BYTES, _DEEPEST = 12 * 2**20, 8  # Deep queues even out stages whose pace varies.
_POLL_SECONDS = 0.05
_PATIENCE_SECONDS = 3.0  # A stage that is stuck reading a stalled stream is left behind.
_CORES = cv2.getNumberOfCPUs()


class Threads:
    """Owns a job's threads, and stops them on the way out. With one, it works in place,
    and needs no `with` block.

    An error in any stage is raised where its results are taken.
    """

    def __init__(self, threads: int | None, frame_bytes: int) -> None:
        self._depth = min(1 + _QUEUE_BYTES // frame_bytes, _DEEPEST)
        self.threads = threads or _CORES
        self._stopped = threading.Event()
        self._stages: list[threading.Thread] = []
        self._pool = ThreadPoolExecutor(self.threads)

    def __enter__(self) -> Self:
        # The libraries' own threads would fight ours, and BLAS's would change the rounding of sums.
        cv2.setNumThreads(1)
        self._blas = threadpool_limits(1, user_api="blas")
        return self

    def __exit__(self, *ending: Any) -> None:
        self._stopped.set()
        for stage in self._stages:
            stage.join(_PATIENCE_SECONDS)
        self._pool.shutdown(cancel_futures=True)
        self._blas.restore_original_limits()
        release_free_memory()

    def ahead(
        self, items: Iterable[_Out], *, depth: int | None = None, may_stall: bool = False
    ) -> Iterator[_Out]:
        """Produce items on another thread, a few ahead of their use.

        Items that `may_stall` always get a thread, as a caller stuck on them would hear no signal.
        """
        if self.threads == 1 and not may_stall:
            yield from items
            return
        ready: _Queue[_Out] = queue.Queue(depth or self._depth)
        stage = threading.Thread(target=self._produce, args=(items, ready), daemon=True)
        stage.start()
        self._stages = [*filter(threading.Thread.is_alive, self._stages), stage]
        while not self._stopped.is_set():
            try:
                message = ready.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if message is None:
                return
            if isinstance(message, BaseException):
                raise message
            yield message[0]
        raise CancelledError

    def map(self, function: Callable[[_In], _Out], items: Iterable[_In]) -> Iterator[_Out]:
        """Apply a function to several items at once, keeping their order."""
        if self.threads == 1:
            yield from map(function, items)
            return
        running: deque[Future[_Out]] = deque()
        for item in items:
            running.append(self._pool.submit(function, item))
            while running and (len(running) > self.threads or running[0].done()):
                yield running.popleft().result()
        while running:
            yield running.popleft().result()

    def _produce(self, items: Iterable[_Out], ready: _Queue[_Out]) -> None:
        def offer(message: tuple[_Out] | BaseException | None) -> bool:
            while not self._stopped.is_set():
                with suppress(queue.Full):
                    ready.put(message, timeout=_POLL_SECONDS)
                    return True
            return False

        try:
            if all(offer((item,)) for item in items):
                offer(None)
        except BaseException as error:
            offer(error)
