"""Whether a run of frames needs the motion detector, as no one picture is their background."""

from collections.abc import Sequence

import cv2
import numpy as np

from tgrasta_cli.arrays import Image
from tgrasta_cli.geometry.maps import apply, resizing, size_of
from tgrasta_cli.geometry.warp import warp
from tgrasta_cli.motion.params import MotionParams
from tgrasta_cli.settings import Size
from tgrasta_cli.tracking.pose import Pose
from tgrasta_cli.tracking.pyramid import shrunk_grey

_SHORTEST_SHOT = 8  # Frames. Fewer show too little motion to go by.
_GRADUAL = 0.7  # The change in one frame, against that over the run. Noise gives 1.
_COMPARED = Size(160, 120)


def needs_motion(
    images: Sequence[Image],
    poses: Sequence[Pose],
    seconds: float,
    params: MotionParams,
    *,
    brief: bool = False,
) -> bool:
    """Judge the first `images` of a shot, which lie at `poses` and span so many `seconds`.

    A `brief` shot is from a still camera, and ends before a background could be learned.
    """
    aligned = [pair for pair in zip(images, poses, strict=True) if pair[1].status.aligned]
    if len(aligned) < _SHORTEST_SHOT:
        return False
    size = size_of(images[0])
    centre = np.array([size]) / 2
    travel = sum(apply(pose.step, centre) - centre for _, pose in aligned[1:])
    if np.linalg.norm(travel) > params.max_travel * size.width * max(seconds, 1):
        return True
    if not brief and np.median([pose.score for _, pose in aligned]) >= params.min_score:
        return False
    # Noise and blur lower the score too, but they do not build up from frame to frame.
    percentile = 99.5 if brief else 50
    soon, late = (_change(aligned[0], aligned[index], percentile) for index in (1, -1))
    return soon < _GRADUAL * late


def _change(one: tuple[Image, Pose], other: tuple[Image, Pose], percentile: float) -> float:
    """A `percentile` of the difference between two frames, once they are aligned."""
    first, second = (shrunk_grey(image, _COMPARED).astype(np.float32) for image, _ in (one, other))
    to_other = other[1].transform @ np.linalg.inv(one[1].transform)
    scaled = (
        resizing(size_of(other[0]), _COMPARED) @ to_other @ resizing(_COMPARED, size_of(one[0]))
    )
    gaps = first - warp(second, scaled, _COMPARED, border=cv2.BORDER_REPLICATE)
    return float(np.percentile(np.abs(gaps - np.median(gaps)), percentile))
