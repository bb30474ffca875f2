"""Where the output's camera points in each frame, and how far it zooms."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from tgrasta_cli.arrays import Doubles, Flags, Matrix
from tgrasta_cli.geometry.twists import rigid_part, to_twists, travelled, unmoved
from tgrasta_cli.settings import Box, Framing, Size
from tgrasta_cli.stabilization.crop_window import CropWindow
from tgrasta_cli.stabilization.follow import follow
from tgrasta_cli.stabilization.lock import Lock
from tgrasta_cli.stabilization.params import StabilizationParams
from tgrasta_cli.stabilization.repeats import find_repeats, without_repeats
from tgrasta_cli.stabilization.timing import capture_times, fill_gaps
from tgrasta_cli.stabilization.trajectory import ShotPoses, Trajectory

_Motion = Literal["lock", "smooth"]


class Shot(NamedTuple):
    first: int  # Counted from 0.
    frames: int
    motion: _Motion
    view: float  # The share of the input's area that a typical frame keeps.
    times: Doubles  # When each frame was taken. A repeat has the time of what it repeats.
    measured: Flags  # The frames that were aligned, and repeat no other.

    @property
    def span(self) -> slice:
        return slice(self.first, self.first + self.frames)


@dataclass(frozen=True, slots=True)
class Plan:
    """A transform for each frame, and an account of it.

    The paths hold x and y in input pixels and a clockwise angle in degrees, one row a frame.
    Each shot has an origin of its own.
    """

    transforms: Matrix  # Output pixel to input pixel, with the crop. The two have the same size.
    shots: list[Shot]
    warnings: list[str]
    before: Doubles
    after: Doubles


class _ShotPlan(NamedTuple):
    """The plan for the aligned frames of one shot."""

    motion: _Motion
    corrections: Matrix
    margins: Doubles
    path: Doubles  # The input camera's x, y and angle.


def plan_camera(
    trajectory: Trajectory,
    size: Size,
    framing: Framing,
    params: StabilizationParams = StabilizationParams(),
    pictures: Mapping[int, Box] | None = None,
) -> Plan:
    """Lock or follow each shot of a clip.

    Args:
        trajectory: Every frame's pose.
        size: The frames' size.
        framing: The user's choice of motion, smoothing and crop.
        params: Everything else.
        pictures: The part of the frame that lies within any bars, by each shot's first frame.
    """
    transforms, shots = unmoved(len(trajectory)), []
    before, after = np.zeros((2, len(trajectory), 3))
    for shot in trajectory.shots():
        frames = slice(shot.first, shot.first + len(shot.times))
        x, y, width, height = map(int, (pictures or {}).get(shot.first, (0, 0, *size)))
        crop = CropWindow(Size(width, height), (x, y))
        repeats = find_repeats(shot, crop, params)
        shot = without_repeats(shot, repeats)
        shown = np.cumsum(~repeats) - 1
        if shot.aligned.sum() < 2:
            motion: _Motion = "smooth" if framing.motion == "smooth" else "lock"
            unmeasured = np.zeros_like(repeats)
            shots.append(Shot(shot.first, len(shown), motion, 1.0, shot.times[shown], unmeasured))
            continue
        steps = crop.centred(shot.steps[shot.aligned])
        times = _times(shot, steps, params, converted=bool(repeats.any()))
        planned = _plan_shot(shot, steps, times[shot.aligned], crop, framing, params)
        corrections, margins, path = (
            fill_gaps(known, times[shot.aligned], times[shown]) for known in planned[1:]
        )
        if framing.crop == "none":
            margins = np.zeros_like(margins)
        else:
            corrections = crop.contain(corrections, margins)
        transforms[frames] = crop.in_pixels(corrections, margins)
        units = [crop.radius, crop.radius, np.degrees(1)]
        before[frames] = path * units
        after[frames] = (path + rigid_part(to_twists(corrections))) * units
        view = float(1 - np.median(margins)) ** 2
        measured = shot.aligned[shown] & ~repeats
        shots.append(Shot(shot.first, len(shown), planned.motion, view, times[shown], measured))
    return Plan(transforms, shots, _warnings(shots, framing), before, after)


def _times(
    shot: ShotPoses, steps: Matrix, params: StabilizationParams, *, converted: bool
) -> Doubles:
    """When each frame was taken. A step across a gap is shared out among the gap's frames."""
    numbers = np.arange(len(shot.times), dtype=float)
    moves = np.diff(fill_gaps(rigid_part(travelled(steps)), numbers[shot.aligned], numbers), axis=0)
    return capture_times(shot.times, moves, params.timestamp_evidence, converted=converted)


def _plan_shot(
    shot: ShotPoses,
    steps: Matrix,
    times: Doubles,
    crop: CropWindow,
    framing: Framing,
    params: StabilizationParams,
) -> _ShotPlan:
    if framing.motion != "smooth" and shot.places is not None:
        lock = Lock(crop.centred(shot.places[shot.aligned]), times, crop, params)
        if _is_wanted(lock, framing, params):
            margins: Doubles
            if crop.is_invisible(lock.corrections, params.invisible_shift):
                corrections, margins = unmoved(len(times)), np.zeros(len(times))
            elif framing.crop == "none":
                corrections, margins = lock.corrections, np.zeros(len(times))
            else:
                corrections, margins = lock.cropped()
            return _ShotPlan("lock", corrections, margins, -rigid_part(to_twists(lock.corrections)))
    corrections, margins = follow(steps, times, crop, framing.smoothing, params)
    return _ShotPlan("smooth", corrections, margins, -rigid_part(travelled(steps)))


def _is_wanted(lock: Lock, framing: Framing, params: StabilizationParams) -> bool:
    if framing.motion == "auto":
        return lock.is_stationary(framing.smoothing)
    # With no crop, the lock can hold for as long as the middle of its view is in the frame.
    return lock.usual_margin < (1 if framing.crop == "none" else params.max_margin)


def _warnings(shots: list[Shot], framing: Framing) -> list[str]:
    followed = [shot for shot in shots if shot.motion == "smooth"]
    if framing.motion != "lock" or not followed:
        return []
    first = followed[0]
    others = f" and in {len(followed) - 1} more of the shots" if len(followed) > 1 else ""
    return [
        f"The camera moves too far to hold one view in frames {first.first + 1} to "
        f"{first.first + first.frames}{others}, so it was followed smoothly there. "
        "Use --start and --end to lock a part in which it stays put."
    ]
