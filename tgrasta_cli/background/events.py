"""When and where something moved."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tgrasta_cli.arrays import State
from tgrasta_cli.background.split import Split
from tgrasta_cli.settings import Box

_ROUNDING = 1e-6  # Seconds.
_PAUSE = 1.0  # Seconds without foreground that end an event. Less is someone passing a post.
_FEWEST_FRAMES = 3  # Anything briefer is a glitch,
_PLAIN_AREA = 0.01  # unless it covers this much of the frame, as a visitor in a time-lapse may.


@dataclass(frozen=True, slots=True)
class Event:
    """A stretch of frames with foreground in them. Places and areas are in input pixels."""

    first_frame: int
    last_frame: int
    start: float
    end: float
    box: Box  # Around everything that moved.
    peak_area: int


def weight_of(area: float, split: Split) -> float:
    """What an area of foreground in one frame adds towards an event or an object."""
    plain = area >= _PLAIN_AREA * math.prod(split.image.shape[:2])
    return 1 if plain else 1 / _FEWEST_FRAMES


def counts(weight: float, seconds: float, min_duration: float) -> bool:
    """Whether something of this summed weight and length is more than a glitch."""
    return weight >= 1 and seconds >= min_duration - _ROUNDING


class _Run(NamedTuple):
    """An event that may still go on."""

    first_frame: float
    last_frame: float
    start: float
    end: float
    left: float
    top: float
    right: float
    bottom: float
    peak_area: float
    weight: float  # It is an event from 1 up.

    def joined(self, later: "_Run") -> "_Run":
        return self._replace(
            last_frame=later.last_frame,
            end=later.end,
            left=min(self.left, later.left),
            top=min(self.top, later.top),
            right=max(self.right, later.right),
            bottom=max(self.bottom, later.bottom),
            peak_area=max(self.peak_area, later.peak_area),
            weight=self.weight + later.weight,
        )

    def event(self) -> Event:
        x, y = round(self.left), round(self.top)
        box = Box(x, y, round(self.right) - x, round(self.bottom) - y)
        frames = int(self.first_frame), int(self.last_frame)
        return Event(*frames, self.start, self.end, box, round(self.peak_area))


class EventFinder:
    """Feed it every frame in order, then call `finish`. Events last `min_duration` or longer."""

    def __init__(self, min_duration: float = 0.0) -> None:
        self._min_duration = min_duration
        self._run: _Run | None = None

    @property
    def ongoing(self) -> Event | None:
        """The event so far, once enough has moved to make one."""
        run = self._run
        return (
            run.event()
            if run and counts(run.weight, run.end - run.start, self._min_duration)
            else None
        )

    @property
    def moving_since(self) -> float | None:
        """The start of what is, or may yet become, an event."""
        return self._run.start if self._run else None

    def feed(self, number: int, time: float, split: Split) -> list[Event]:
        """The events that have now ended."""
        extent, run = split.extent(), self._run
        interrupted = run and (extent is None or number > run.last_frame + 1)
        ended = self.finish() if run and interrupted and time - run.end > _PAUSE else []
        if extent:
            edges, area = extent
            latest = _Run(number, number, time, time, *edges, area, weight_of(area, split))
            self._run = self._run.joined(latest) if self._run else latest
        return ended

    def finish(self) -> list[Event]:
        """The event that was still going on, if any."""
        event, self._run = self.ongoing, None
        return [event] if event else []

    def state(self) -> State:
        return {"run": np.array(self._run or (), np.float64)}

    def restore(self, state: State) -> None:
        self._run = _Run(*state["run"].tolist()) if state["run"].size else None
