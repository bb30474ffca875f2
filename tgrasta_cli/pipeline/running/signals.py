"""Turning a request to stop into an exception, so that every clean-up runs."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_STOP_SIGNALS = [s for s in signal.Signals if s.name in ("SIGINT", "SIGTERM", "SIGHUP")]
# One stop often arrives twice, for the process and for its group. The echo must not break into
# the clean-up, while a later signal may: something is then stuck.
_ECHO_SECONDS = 5.0
_RESEND_SECONDS = 0.05


class Interrupted(BaseException):
    """A signal asked us to stop. Like KeyboardInterrupt, it passes `except Exception`."""

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.number = number
        self.exit_status = 128 + number  # As shells report it.


@contextmanager
def calling_on_signals(stop: Callable[[], None]) -> Iterator[None]:
    """Within the block, a signal calls `stop`. A later one raises Interrupted all the same."""
    first: float | None = None

    def handle(number: int, _: object) -> None:
        nonlocal first
        if first is None:
            first = time.monotonic()
            stop()
        elif time.monotonic() - first >= _ECHO_SECONDS:
            raise Interrupted(number)

    with ExitStack() as restore:
        in_main_thread = threading.current_thread() is threading.main_thread()
        for number in _STOP_SIGNALS if in_main_thread else ():
            if signal.getsignal(number) is not signal.SIG_IGN:
                restore.callback(signal.signal, number, signal.signal(number, handle))
        yield
        if first is not None:
            restore.pop_all()  # The process is ending, and an echo may yet arrive.


@contextmanager
def unwind_on_signals() -> Iterator[None]:
    """Raise Interrupted on SIGINT, SIGTERM and SIGHUP, unless ignored, as under nohup."""
    deaf_until = 0.0
    usual_hook = sys.unraisablehook

    def interrupt(number: int, _: object) -> None:
        nonlocal deaf_until
        if time.monotonic() >= deaf_until:
            deaf_until = time.monotonic() + _ECHO_SECONDS
            raise Interrupted(number)

    def resend_if_swallowed(lost: Any) -> None:
        # Python drops what is raised in a finalizer or a C callback, and Numba runs many of both.
        nonlocal deaf_until
        if isinstance(lost.exc_value, Interrupted):
            deaf_until = 0.0
            threading.Timer(_RESEND_SECONDS, os.kill, (os.getpid(), lost.exc_value.number)).start()
        else:
            usual_hook(lost)

    with ExitStack() as restore:
        restore.callback(setattr, sys, "unraisablehook", usual_hook)
        sys.unraisablehook = resend_if_swallowed
        for number in _STOP_SIGNALS:
            if signal.getsignal(number) is not signal.SIG_IGN:
                restore.callback(signal.signal, number, signal.signal(number, interrupt))
        try:
            yield
        except Interrupted:
            restore.pop_all()  # The process is ending, and an echo may yet arrive.
            raise
