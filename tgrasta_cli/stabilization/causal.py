"""Steadying a camera while it runs, with a short look ahead and a fixed crop.

For each frame, a least-squares problem finds the smoothest way on from the views already shown,
near the camera's path over the frames in sight. Only its first step is taken. Frames in which the
crop would leave the picture pull the path harder, until it fits.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice, takewhile
from typing import NamedTuple, TypeVar

import numpy as np

from tgrasta_cli.arrays import Doubles, Matrix
from tgrasta_cli.geometry.twists import (
    IDENTITY,
    from_twists,
    limit_distortion,
    normalized,
    rigid_part,
    to_twists,
)
from tgrasta_cli.settings import Framing, Size
from tgrasta_cli.stabilization.crop_window import CropWindow
from tgrasta_cli.stabilization.params import CausalParams, StabilizationParams
from tgrasta_cli.stabilization.timing import capture_times
from tgrasta_cli.tracking.pose import Pose, Status

_Item = TypeVar("_Item")
_PAST = 3  # Views already shown that the highest derivative reaches back to.
_MOST_IN_SIGHT = 90  # Frames. The work grows with the cube of this.
_STAMPS_KEPT = 15  # Of frames already shown, which tell the usual interval.
_TIMESTAMP_EVIDENCE = StabilizationParams().timestamp_evidence


class _Step(NamedTuple):
    stamp: float  # Seconds.
    step: Matrix  # From the frame before, in centred coordinates.
    is_cut: bool


class CausalPlanner:
    """Gives each frame its output transform, `framing.delay` seconds after the frame came."""

    def __init__(self, size: Size, framing: Framing, params: CausalParams = CausalParams()) -> None:
        self._crop, self._framing, self._params = CropWindow(size), framing, params
        self._margin = min(params.margin * framing.smoothing**0.5, params.max_margin)
        self._correction: Matrix = IDENTITY  # The last frame's.
        self._views = deque[tuple[float, Doubles]](maxlen=_PAST)  # Times, and twists from the last.
        self._shown = deque[_Step](maxlen=_STAMPS_KEPT)
        self._velocity: Doubles = np.zeros(9)  # The picture's, of late.

    def plan(self, frames: Iterable[tuple[_Item, Pose, float]]) -> Iterator[tuple[_Item, Matrix]]:
        """Pass on items that come with their pose and time, each with its transform."""
        items, steps = deque[_Item](), deque[_Step]()
        self._views.clear()
        for item, pose, time in frames:
            items.append(item)
            steps.append(_Step(time, self._crop.centred(pose.step), pose.status is Status.CUT))
            while steps and time - steps[0].stamp >= self._framing.delay - 1e-6:
                yield items.popleft(), self._place(steps)
        while steps:
            yield items.popleft(), self._place(steps)

    def _place(self, steps: deque[_Step]) -> Matrix:
        """Take the first of the steps, and give its frame's transform."""
        first, crop = steps.popleft(), self._crop
        if first.is_cut or not self._views:
            self._views.clear()
            self._shown.clear()
            self._correction, self._velocity = IDENTITY, np.zeros(9)
            first = first._replace(step=IDENTITY)
        in_sight = [first, *islice(takewhile(lambda it: not it.is_cut, steps), _MOST_IN_SIGHT)]
        times = self._times(in_sight)
        self._shown.append(first)
        if self._views:
            seconds = times[0] - self._views[-1][0]
            gain = 1 - np.exp(-seconds / max(self._framing.smoothing, seconds))
            self._velocity += gain * (to_twists(first.step[None])[0] / seconds - self._velocity)

        # What each frame's correction would be if the last view were held.
        holding = [self._correction]
        for later in in_sight:
            holding.append(later.step @ holding[-1])
        held = normalized(np.array(holding[1:]))
        wanted = to_twists(held[:1]) - self._move(held, times)
        correction = from_twists(limit_distortion(wanted, self._params.max_distortion))
        if np.array_equal(wanted, to_twists(held[:1])):
            correction = held[:1]
        margins = np.array([self._margin])
        correction = normalized(crop.contain(correction, margins))

        moved = (to_twists(held[:1]) - to_twists(correction))[0]
        self._views = deque([(time, view - moved) for time, view in self._views], _PAST)
        self._views.append((times[0], np.zeros(9)))
        self._correction = correction[0]
        return np.asarray(crop.in_pixels(correction, margins * (self._framing.crop != "none"))[0])

    def _times(self, in_sight: list[_Step]) -> Doubles:
        """When the frames were taken, on the views' clock. A network jitters their stamps."""
        known, shown = [*self._shown, *in_sight], len(self._shown)
        if len(known) == 1:
            return np.zeros(1)
        moves = rigid_part(to_twists(np.array([it.step for it in known[1:]])))
        times = capture_times(np.array([it.stamp for it in known]), moves, _TIMESTAMP_EVIDENCE)
        return times[shown:] + (self._views[-1][0] - times[shown - 1] if shown else 0)

    def _move(self, held: Matrix, times: Doubles) -> Doubles:
        """The twist by which the view moves on to the first frame."""
        path = to_twists(held)
        if self._views:
            if self._can_hold(held):
                return np.zeros(9)
        elif self._can_hold(from_twists(path - path.mean(axis=0))):
            return np.asarray(path.mean(axis=0))
        return np.asarray(self._smoothest(*self._extrapolated(path, times))[0])

    def _can_hold(self, corrections: Matrix) -> bool:
        motion, params = self._framing.motion, self._params
        if motion == "smooth" or not self._margin:
            return False
        needed = self._crop.margins_for(corrections).max() / self._margin
        if motion == "lock":
            return bool(needed <= 1)
        speed = 0.0
        if len(self._views) > 1:
            (before, view), (last, _) = self._views[-2], self._views[-1]
            speed = float(np.linalg.norm(rigid_part(view))) / (last - before)
        return bool(needed <= params.hold and speed < params.rest_speed)

    def _extrapolated(self, path: Doubles, times: Doubles) -> tuple[Doubles, Doubles]:
        """A short look ahead, carried on at the picture's recent speed."""
        known = [time for time, _ in self._views] + times.tolist()
        interval = (known[-1] - known[0]) / (len(known) - 1) if len(known) > 1 else 1.0
        missing = self._params.horizon * self._framing.smoothing - (times[-1] - times[0])
        count = int(np.clip(missing / interval, 0, _MOST_IN_SIGHT))
        later = interval * np.arange(1, count + 1)
        onward = path[-1] + later[:, None] * self._velocity
        return np.vstack([path, onward]), np.concatenate([times, times[-1] + later])

    def _smoothest(self, path: Doubles, times: Doubles) -> Doubles:
        """The views' twists that trade nearness to `path` against acceleration and jerk."""
        params, past = self._params, len(self._views)
        scale = params.stiffness * self._framing.smoothing / (2 * np.pi)
        shown = np.array([view for _, view in self._views]).reshape(past, 9)
        places = np.concatenate([[time for time, _ in self._views], times]) / max(scale, 1e-6)
        derivative, cost = np.eye(len(places)), np.zeros((len(places),) * 2)
        for weight in (0, 1, params.jerk**2)[: len(places) - 1]:
            derivative = np.diff(derivative, axis=0) / np.diff(places)[:, None]
            places = (places[1:] + places[:-1]) / 2
            cost += weight * derivative.T @ derivative
        pulls, views = np.ones(len(path)), path
        for _ in range(params.rounds):
            targets = pulls[:, None] * path - cost[past:, :past] @ shown
            views = np.asarray(np.linalg.solve(cost[past:, past:] + np.diag(pulls), targets))
            needs = self._crop.margins_for(from_twists(path - views))
            excess = needs / max(params.usable * self._margin, 1e-9)
            if excess.max() <= 1:
                break
            pulls *= np.clip(excess, 1, 2) ** 4
        return views
