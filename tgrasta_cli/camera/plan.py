"""Where the output's camera points in each frame, and how far it zooms."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from tgrasta_cli.arrays import Doubles, Flags, Matrix
from tgrasta_cli.camera.bumps import WIDEST_MARGIN
from tgrasta_cli.camera.follow import follow
from tgrasta_cli.camera.gate import Gate
from tgrasta_cli.camera.lock import Lock
from tgrasta_cli.camera.motion import rigid_part, to_twists, travelled, unmoved
from tgrasta_cli.camera.timing import capture_times
from tgrasta_cli.camera.track import Take, Track
from tgrasta_cli.settings import Framing, Size

_Motion = Literal["lock", "smooth"]


class Shot(NamedTuple):
    first: int  # Counted from 0.
    frames: int
    motion: _Motion
    view: float  # The share of the input's area that a typical frame keeps.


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


class _Course(NamedTuple):
    """The plan for the aligned frames of one shot."""

    motion: _Motion
    corrections: Matrix
    margins: Doubles
    path: Doubles  # The input camera's x, y and angle.


def plan_camera(track: Track, size: Size, framing: Framing) -> Plan:
    """Lock or follow each shot of a clip whose frames have the given size."""
    gate = Gate(size)
    transforms, shots = unmoved(len(track)), []
    before, after = np.zeros((2, len(track), 3))
    for take in track.takes():
        frames = slice(take.first, take.first + len(take.times))
        if take.aligned.sum() < 2:
            motion: _Motion = "smooth" if framing.motion == "smooth" else "lock"
            shots.append(Shot(take.first, len(take.times), motion, 1.0))
            continue
        steps = gate.centred(take.steps[take.aligned])
        times = _times(take, steps)
        course = _steer(take, steps, times[take.aligned], gate, framing)
        corrections, margins, path = (_fill(known, take.aligned, times) for known in course[1:])
        if framing.crop == "none":
            margins = np.zeros_like(margins)
        else:
            corrections = gate.contain(corrections, margins)
        transforms[frames] = gate.in_pixels(corrections, margins)
        before[frames], after[frames] = path, path + rigid_part(to_twists(corrections))
        view = float(1 - np.median(margins)) ** 2
        shots.append(Shot(take.first, len(take.times), course.motion, view))
    units = [gate.radius, gate.radius, np.degrees(1)]
    return Plan(transforms, shots, _warnings(shots, framing), before * units, after * units)


def _times(take: Take, steps: Matrix) -> Doubles:
    """When each frame was taken. A step across a gap is shared out among the gap's frames."""
    path = _fill(
        rigid_part(travelled(steps)), take.aligned, np.arange(len(take.times), dtype=float)
    )
    return capture_times(take.times, np.diff(path, axis=0))


def _steer(take: Take, steps: Matrix, times: Doubles, gate: Gate, framing: Framing) -> _Course:
    if framing.motion != "smooth" and take.places is not None:
        lock = Lock(gate.centred(take.places[take.aligned]), times, gate)
        if _is_wanted(lock, framing):
            margins: Doubles
            if gate.is_unseen(lock.corrections):
                corrections, margins = unmoved(len(times)), np.zeros(len(times))
            elif framing.crop == "none":
                corrections, margins = lock.corrections, np.zeros(len(times))
            else:
                corrections, margins = lock.cropped()
            return _Course("lock", corrections, margins, -rigid_part(to_twists(lock.corrections)))
    corrections, margins = follow(steps, times, gate, framing.smoothing)
    return _Course("smooth", corrections, margins, -rigid_part(travelled(steps)))


def _is_wanted(lock: Lock, framing: Framing) -> bool:
    if framing.motion == "auto":
        return lock.stays_put(framing.smoothing)
    # With no crop, the lock can hold for as long as the middle of its view is in the frame.
    return lock.usual_margin < (1 if framing.crop == "none" else WIDEST_MARGIN)


def _fill(values: Doubles, aligned: Flags, times: Doubles) -> Doubles:
    """Extend the aligned frames' values to all frames, gliding across the gaps."""
    columns = values.reshape(len(values), -1).T
    filled = np.column_stack([np.interp(times, times[aligned], column) for column in columns])
    return filled.reshape(len(times), *values.shape[1:])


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
