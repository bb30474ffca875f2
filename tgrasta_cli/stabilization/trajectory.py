"""A clip's poses as compact arrays, and the shots that they fall into."""

import math
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tgrasta_cli.arrays import Doubles, Flags, Matrix
from tgrasta_cli.tracking.pose import FAILURES_BEFORE_A_CUT, Pose, Status


@dataclass(frozen=True, slots=True)
class ShotPoses:
    """The poses of one shot, one a frame."""

    first: int
    times: Doubles
    aligned: Flags
    steps: Matrix
    changes: Doubles  # How much each picture differs from the one before, in any one unit.
    places: Matrix | None  # Scene to frame. None if the camera went too far for one scene.


class Trajectory:
    """Collects a clip's poses, in about 170 bytes a frame."""

    def __init__(self) -> None:
        self._times = array("d")
        self._changes = array("d")
        self._places = array("d")
        self._steps = array("d")
        self._scenes = array("i")
        self._aligned = array("b")
        self._starts = [0]
        self._failures = 0

    def __len__(self) -> int:
        return len(self._times)

    @property
    def shot_start(self) -> int:
        """The first frame of the latest shot."""
        return self._starts[-1]

    def append(self, pose: Pose, time: float, change: float = math.nan) -> None:
        """Add the next frame, which is shown `time` seconds into the clip."""
        if pose.status is Status.CUT:
            self._starts.append(len(self) - min(self._failures, FAILURES_BEFORE_A_CUT))
        self._failures = self._failures + 1 if pose.status is Status.FAILED else 0
        self._times.append(time)
        self._changes.append(change)
        self._places.extend(pose.transform.ravel().tolist())
        self._steps.extend(pose.step.ravel().tolist())
        self._scenes.append(pose.scene)
        self._aligned.append(pose.status.aligned)

    def step(self, index: int) -> Matrix:
        return np.reshape(self._steps[9 * index : 9 * index + 9], (3, 3))

    def shots(self) -> Iterator[ShotPoses]:
        """The shots in order. Every frame is in exactly one."""
        for start, stop in pairwise(sorted({*self._starts, len(self)})):
            aligned = np.array(self._aligned[start:stop], bool)
            scenes = np.array(self._scenes[start:stop])[aligned]
            places, steps = (
                np.reshape(values[9 * start : 9 * stop], (-1, 3, 3))
                for values in (self._places, self._steps)
            )
            times, changes = np.array(self._times[start:stop]), np.array(self._changes[start:stop])
            one_scene = len(set(scenes)) == 1
            yield ShotPoses(start, times, aligned, steps, changes, places if one_scene else None)
