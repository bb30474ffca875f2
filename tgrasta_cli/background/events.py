"""When and where something moved."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tgrasta_cli.arrays import State
from tgrasta_cli.background.split import Split
from tgrasta_cli.settings import Box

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
    """Feed it every frame in order, then call `finish`."""

    def __init__(self) -> None:
        self._run: _Run | None = None

    def feed(self, number: int, time: float, split: Split) -> list[Event]:
        """The events that have now ended."""
        extent, run = split.extent(), self._run
        interrupted = run and (extent is None or number > run.last_frame + 1)
        ended = self.finish() if run and interrupted and time - run.end > _PAUSE else []
        if extent:
            edges, area = extent
            plain = area >= _PLAIN_AREA * math.prod(split.image.shape[:2])
            weight = 1 if plain else 1 / _FEWEST_FRAMES
            latest = _Run(number, number, time, time, *edges, area, weight)
            self._run = self._run.joined(latest) if self._run else latest
        return ended

    def finish(self) -> list[Event]:
        """The event that was still going on, if any."""
        run, self._run = self._run, None
        return [run.event()] if run and run.weight >= 1 else []

    def state(self) -> State:
        return {"run": np.array(self._run or (), np.float64)}

    def restore(self, state: State) -> None:
        self._run = _Run(*state["run"].tolist()) if state["run"].size else None
