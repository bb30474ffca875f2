"""Marking a cut at its first frame, though the tracker believes in a new scene only later."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from tgrasta_cli.tracking.pose import FAILURES_BEFORE_A_CUT, Pose, Status

_Frame = TypeVar("_Frame")


def track_across_cuts(
    frames: Iterable[_Frame], track: Callable[[_Frame], Pose]
) -> Iterator[tuple[_Frame, Pose, bool]]:
    """Each frame with its pose, and whether the tracker has seen no later one.

    Frames that fail are held back. If a cut follows, they are tracked again in the new scene.
    """
    held: list[tuple[_Frame, Pose]] = []
    for frame in frames:
        pose = track(frame)
        held.append((frame, pose))
        if pose.status is Status.CUT and len(held) > 1:
            held = _opening_a_shot([(earlier, track(earlier)) for earlier, _ in held])
        waiting = FAILURES_BEFORE_A_CUT if pose.status is Status.FAILED else 0
        while len(held) > waiting:
            yield *held.pop(0), not held
    while held:
        yield *held.pop(0), not held


def _opening_a_shot(tracked: list[tuple[_Frame, Pose]]) -> list[tuple[_Frame, Pose]]:
    first = next((at for at, (_, pose) in enumerate(tracked) if pose.status.aligned), -1)
    frame, pose = tracked[first]
    tracked[first] = frame, replace(pose, status=Status.CUT, step=np.eye(3))
    return tracked
