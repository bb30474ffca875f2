"""When each frame of a video that is being written is shown."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import pairwise

from tgrasta_cli.media.video.info import DEFAULT_RATE
from tgrasta_cli.media.video.reader import VideoSource

_VISIBLE_SHIFT = 0.002  # Seconds.
_ANIMATION_TICK = Fraction(1, 1000)  # Seconds. Animations count in these, or in hundredths.
_SHORTEST_AVI_TICK = Fraction(1, 100)


class Timeline:
    """Frames keep their `source`'s times, or come at `times` in seconds, or else at `fps`.

    `times` may end with the moment at which the last frame ends. On an `even` timeline, which AVI
    needs, a tick is a frame at the track's rate.
    """

    def __init__(
        self,
        source: VideoSource | None,
        times: Sequence[float] | None,
        fps: float | None,
        *,
        even: bool,
    ) -> None:
        self.rate = Fraction(fps or DEFAULT_RATE).limit_denominator()
        self._time_of: Callable[[int], float] | None = None
        self._lengths: list[int] = []  # Of an animation's frames, in its own ticks.
        self._durations: dict[int | None, int] = {}
        tick = None
        if source and (source.info.timed or not fps):
            self.rate, self._time_of = source.info.rate, source.timestamp
            tick = source.info.time_base if source.info.timed else None
        elif times:
            self._time_of, tick = lambda number: times[number - 1], _ANIMATION_TICK
            ticks = [round(time / tick) for time in times]
            self._lengths = [later - earlier for earlier, later in pairwise(ticks)]
            if even and self._lengths:  # A frame may be held for several ticks.
                self.rate = 1 / max(math.gcd(*ticks) * tick, _SHORTEST_AVI_TICK)
        self.time_base = tick if tick and not even else 1 / self.rate
        self.duration = max(round(1 / self.rate / self.time_base), 1)  # Of a frame, in ticks.
        self.tick, self._origin, self._even = -1, 0.0, even
        self.rounded = False  # Whether an even timeline has visibly moved a frame.

    def advance(self, number: int) -> None:
        """Set `tick` to the time of the input's frame `number`."""
        if not self._time_of:
            self.tick += 1
            return
        if self.tick < 0:
            self._origin = self._time_of(number)
        seconds = self._time_of(number) - self._origin
        self.tick = max(round(seconds / self.time_base), self.tick + 1)
        self.rounded |= self._even and abs(self.tick / self.rate - seconds) > _VISIBLE_SHIFT
        if number <= len(self._lengths):
            length = self._lengths[number - 1] * _ANIMATION_TICK
            self._durations[self.tick] = max(round(length / self.time_base), 1)

    def duration_at(self, tick: int | None) -> int:
        """For how many ticks the frame at `tick` is shown. Ask once for each."""
        return self._durations.pop(tick, self.duration)

    def seconds(self, ticks_later: int = 0) -> float:
        return float((self.tick + ticks_later) * self.time_base)
