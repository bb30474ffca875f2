"""What the tracker says of a frame."""

from dataclasses import dataclass
from enum import StrEnum

from tgrasta_cli.arrays import Matrix

# The tracker gives up on a scene only after this many frames have failed to fit it.
FAILURES_BEFORE_A_CUT = 2


class Status(StrEnum):
    OK = "ok"
    MOVED = "moved"  # Aligned, but the camera has left its keyframe.
    CUT = "cut"  # Aligned, but to another scene than the last aligned frame.
    BLANK = "blank"  # Nothing to align on: a covered lens, a white flash.
    FAILED = "failed"  # It fits no keyframe.

    @property
    def aligned(self) -> bool:
        return self not in (Status.BLANK, Status.FAILED)


@dataclass(frozen=True, slots=True)
class Pose:
    """Where a frame lies in its scene. One that could not be aligned repeats the last place.

    A *scene* is one system of coordinates, those of its first keyframe. A *keyframe* is a
    window-sized part of the scene with subspaces of its own. A camera that stays put has one.
    """

    transform: Matrix  # τ: a scene pixel to a frame pixel.
    step: Matrix  # The last aligned frame's pixel to this frame's; the identity where unknown.
    status: Status
    score: float  # How well the frame matches its background, from 0 to 1.
    scene: int
    keyframe: int
    anchor: Matrix  # A pixel of the keyframe to a scene pixel.
