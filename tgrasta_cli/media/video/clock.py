"""Turning a track's timestamps, which may be missing, repeated or reset, into rising times."""

import math

from tgrasta_cli.media.video.info import VideoInfo
from tgrasta_cli.media.video.transport import JUMP_SECONDS

_RESET_SECONDS = 0.5  # Further back than reordered frames ever go.


class Clock:
    """The times of one track, in seconds. They equal its timestamps for as long as those rise."""

    def __init__(self, info: VideoInfo, *, tick: float) -> None:
        self._usual_steps = (
            (0, JUMP_SECONDS) if info.clock_may_jump else (-_RESET_SECONDS, math.inf)
        )
        self._tick = tick
        self._offset = 0.0
        self._last: float | None = None
        self._due = info.start

    def time(self, stamp: float | None, duration: float) -> float:
        """The time of the next frame or packet, which lasts about `duration`."""
        time = self._due if stamp is None else stamp + self._offset
        if self._last is not None:
            shortest, longest = self._usual_steps
            if stamp is not None and not shortest <= time - self._last < longest:
                self._offset, time = self._due - stamp, self._due
            time = max(time, self._last + self._tick)
        self._last, self._due = time, time + duration
        return time
