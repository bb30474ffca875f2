"""The packets that have come and wait to be decoded, and how late each of them is.

A packet is *due* when it arrives, or if it comes in a burst, at its turn in real time. So a pipe
that is filled faster than real time is never late, unless we are slower than real time.
"""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

_Packet = TypeVar("_Packet")

_PACE = 0.99  # A little quicker than real time, as a camera's clock may be.
_GIVEN_UP = 8.0  # Seconds of lateness at which packets are not even decoded.
_MOST_AHEAD = 256  # Packets that are read before they are due.
_MOST_BYTES = 128 * 2**20
_MOST_KEYLESS = 600  # Packets after which a stream is taken not to mark its keyframes.
_MOST_UNDECODED = 10_000
_POLL_SECONDS = 0.05


@dataclass(slots=True)
class _Turn:
    time: float
    due: float
    size: int
    dropped: int = 0  # The packets that were given up just before this one.


class Backlog(Generic[_Packet]):
    """A queue between the thread that receives and the one that decodes.

    A regular file is not `paced`: nothing of it is ever due.
    """

    def __init__(
        self, *, paced: bool, stopped: Callable[[], bool], now: Callable[[], float] = time.monotonic
    ) -> None:
        self._stopped, self._now = stopped, now
        self._waiting = deque[tuple[_Turn, _Packet]]()
        self._taken = deque[_Turn](maxlen=_MOST_UNDECODED)
        self._last = _Turn(math.inf, -math.inf if paced else math.inf, 0)
        self._due = math.inf  # Of the frame that was decoded last.
        self._bytes = self._dropped = self._keyless = 0
        self._needs_keyframe, self._ended = True, False
        self._changed = threading.Condition()

    def put(self, packet: _Packet, seconds: float, size: int, *, is_keyframe: bool) -> None:
        """Add a packet that is decoded at `seconds`. This waits only while it is not yet due."""
        due = max(self._now(), self._last.due + _PACE * max(seconds - self._last.time, 0))
        self._last = turn = _Turn(seconds, due, size)
        with self._changed:
            while self._is_full() and due > self._now() and not self._stopped():
                self._changed.wait(_POLL_SECONDS)
            overdue = self._waiting and self._now() - self._waiting[0][0].due > _GIVEN_UP
            if overdue or self._bytes > _MOST_BYTES:
                self._dropped += sum(1 + earlier.dropped for earlier, _ in self._waiting)
                self._waiting.clear()
                self._bytes, self._needs_keyframe = 0, True
            if self._needs_keyframe and not is_keyframe and self._keyless < _MOST_KEYLESS:
                self._keyless += 1
                self._dropped += bool(self._dropped)  # Those before the first frame are no loss.
                return
            turn.dropped, self._dropped = self._dropped, 0
            self._needs_keyframe, self._keyless = False, 0
            self._waiting.append((turn, packet))
            self._bytes += size
            self._changed.notify_all()

    def end(self) -> None:
        with self._changed:
            self._ended = True
            self._changed.notify_all()

    def __iter__(self) -> Iterator[_Packet]:
        while not self._stopped():
            with self._changed:
                if not self._waiting:
                    if self._ended:
                        return
                    self._changed.wait(_POLL_SECONDS)
                    continue
                turn, packet = self._waiting.popleft()
                self._bytes -= turn.size
                self._taken.append(turn)
                self._changed.notify_all()
            yield packet

    def account_for(self, seconds: float) -> tuple[float, int]:
        """How late the frame shown at `seconds` is, and how many were dropped just before it."""
        dropped = 0
        with self._changed:
            while self._taken and self._taken[0].time <= seconds + 1e-4:
                turn = self._taken.popleft()
                self._due, dropped = turn.due, dropped + turn.dropped
        return self._now() - self._due, dropped

    @property
    def dropped_at_the_end(self) -> int:
        """Packets that were given up, and that no frame has followed."""
        return self._dropped

    def _is_full(self) -> bool:
        return len(self._waiting) >= _MOST_AHEAD or self._bytes > _MOST_BYTES
