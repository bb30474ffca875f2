"""Finding holes in MPEG-TS, which has no index or length to check its frames against."""

import math
from collections import deque
from pathlib import Path

import numpy as np

from tgrasta_cli.arrays import Image

JUMP_SECONDS = 10.0  # What FFmpeg takes for a splice in a broadcast format, not a pause.
_PACKET_BYTES = (188, 192, 204)  # Plain, with a camcorder's timestamps, and with error correction.
_SYNC = 0x47
_PACKETS_AT_ONCE = 2**13
_NEIGHBOURS = 12  # Frames on each side by which the usual step between frames is judged.
_GAP, _GAP_AFTER_ERROR = 2.5, 1.5  # Usual steps. Cameras stall for a frame without losing any.


class Gaps:
    """Counts the frames that are missing from a track's timestamps.

    A gap is a step much longer than those around it, so a rate that varies has none. A step back,
    or one of over ten seconds, is where two recordings were joined.
    """

    def __init__(self) -> None:
        self.seconds = 0.0
        """The length of the gaps so far. The latest frames are judged only by `finish`."""
        self._last: float | None = None
        self._steps: deque[tuple[float, bool]] = deque(maxlen=2 * _NEIGHBOURS + 1)

    def add(self, time: float, *, corrupt: bool) -> None:
        """Take the next packet's time of decoding."""
        if self._last is not None and 0 < time - self._last < JUMP_SECONDS:
            self._steps.append((time - self._last, corrupt))
            if len(self._steps) > _NEIGHBOURS:
                self._judge(len(self._steps) - 1 - _NEIGHBOURS)
        self._last = time

    def finish(self) -> None:
        for index in range(max(len(self._steps) - _NEIGHBOURS, 0), len(self._steps)):
            self._judge(index)

    def _judge(self, index: int) -> None:
        steps = list(self._steps)
        usual = sorted(step for step, _ in steps)[3 * len(steps) // 4]
        # FFmpeg flags the packet before a hole, or the one before that.
        after_error = any(corrupt for _, corrupt in steps[max(index - 2, 0) : index + 1])
        if steps[index][0] > usual * (_GAP_AFTER_ERROR if after_error else _GAP):
            self.seconds += steps[index][0] - usual


def has_holes(path: str, *, pid: int, before: float = math.inf) -> bool:
    """Whether a file's bytes, up to an offset, are not an unbroken run of packets.

    That is so if one is cut off, lacks its sync byte or is flagged as ruined, or if the continuity
    counter of the track `pid` jumps within a frame. Between frames, it may be a join.
    """
    with Path(path).open("rb") as file:
        head = np.frombuffer(file.read(_PACKET_BYTES[-1] * 64), np.uint8)
        size = max(_PACKET_BYTES, key=lambda size: np.mean(head[_start(size) :: size] == _SYNC))
        file.seek(0)
        last = np.zeros((0, 6), np.uint8)
        while data := file.read(size * int(min(_PACKETS_AT_ONCE, (before - file.tell()) / size))):
            if len(data) % size:
                return True
            headers = np.frombuffer(data, np.uint8).reshape(-1, size)[:, _start(size) :][:, :6]
            if (headers[:, 0] != _SYNC).any():
                return True
            ours = (headers[:, 1] & 0x1F == pid >> 8) & (headers[:, 2] == pid & 0xFF)
            with_payload = np.vstack([last, headers[ours & (headers[:, 3] & 0x10 > 0)]])
            if _is_broken(with_payload):
                return True
            last = with_payload[-1:]
    return False


def _start(size: int) -> int:
    return 4 if size == 192 else 0


def _is_broken(headers: Image) -> bool:
    """ISO/IEC 13818-1 lets a packet come twice, and lets one announce a new count."""
    jumps, later = np.diff(headers[:, 3]) & 0x0F > 1, headers[1:]
    starts_frame = later[:, 1] & 0x40 > 0
    announced = (later[:, 3] & 0x20 > 0) & (later[:, 4] > 0) & (later[:, 5] & 0x80 > 0)
    return bool((headers[:, 1] & 0x80).any() or (jumps & ~starts_frame & ~announced).any())
