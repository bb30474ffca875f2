"""The last seconds of a live track, as they were sent: compressed, and so cheap to hold."""

import threading
from collections import deque
from itertools import islice, takewhile
from typing import NamedTuple

_MOST_BYTES = 256 * 2**20  # Minutes of a camera's stream.


class HeldPacket(NamedTuple):
    """Times are in seconds, on the connection's clock."""

    decoded: float
    shown: float
    duration: float
    is_keyframe: bool
    data: bytes


class History:
    """One thread adds packets, and another reads and forgets them. They are numbered from 0."""

    def __init__(self) -> None:
        self._packets, self._lock = deque[HeldPacket](), threading.Lock()
        self._first = self._bytes = 0

    def add(self, packet: HeldPacket) -> None:
        with self._lock:
            self._packets.append(packet)
            self._bytes += len(packet.data)
            while self._bytes > _MOST_BYTES:
                self._drop_first()

    def start_for(self, time: float) -> int:
        """The number of the packet from which to decode, in order to show `time`."""
        with self._lock:
            return self._first + self._keyframe_for(time)

    def read(self, number: int, until: float) -> tuple[list[HeldPacket], int]:
        """The packets from `number` on that are decoded by a time, and the number of the next."""
        with self._lock:
            number = max(number, self._first)
            rest = islice(self._packets, number - self._first, None)
            packets = list(takewhile(lambda packet: packet.decoded <= until, rest))
        return packets, number + len(packets)

    def forget(self, time: float, *, but_from: int | None = None) -> None:
        """Drop what it does not take to show `time` and later, or to read on from a number."""
        with self._lock:
            count = self._keyframe_for(time)
            for _ in range(count if but_from is None else min(count, but_from - self._first)):
                self._drop_first()

    def _keyframe_for(self, time: float) -> int:
        found = 0
        for index, packet in enumerate(self._packets):
            if packet.decoded > time:
                break
            if packet.is_keyframe and packet.shown <= time:
                found = index
        return found

    def _drop_first(self) -> None:
        self._bytes -= len(self._packets.popleft().data)
        self._first += 1
