"""The scene behind a subject, taken from the frames before and after."""

import itertools
from collections.abc import Sequence

import cv2
import numpy as np

from tgrasta_cli.arrays import Image, Mask
from tgrasta_cli.background.planes import above, dilate
from tgrasta_cli.geometry.maps import size_of
from tgrasta_cli.motion.evidence import Evidence
from tgrasta_cli.motion.flow import pulled

GUARD = 7  # Pixels around a mask that may hold some of the subject.
_NEVER = np.float32(1e4)  # The age of ground that no frame has shown.


def fill_behind(frames: Sequence[Evidence], masks: Sequence[Mask]) -> list[Image]:
    """Each frame's image, with what its mask covers from the nearest frame that shows it."""
    holes = [dilate(mask, GUARD) for mask in masks]
    filled = [frame.image.copy() for frame in frames]
    ages = [_NEVER * (hole > 0) for hole in holes]
    order = range(len(frames))
    for indices, earlier in ((order, True), (order[::-1], False)):
        for last, index in itertools.pairwise(indices):
            x, y, width, height = cv2.boundingRect(holes[index])
            if not width:
                continue
            flow, box = (
                frames[index].backward if earlier else frames[index].forward,
                np.s_[y : y + height, x : x + width],
            )
            scene = cv2.resize(
                flow.target - flow.residual, size_of(holes[index]), interpolation=cv2.INTER_CUBIC
            )
            target = np.asarray(2 * scene[box] + 0.5, np.float32)
            age = _NEVER + 1 - pulled(_NEVER - ages[last], target)
            newer = age < np.minimum(ages[index][box], len(frames))
            np.copyto(filled[index][box], pulled(filled[last], target), where=newer[..., None])
            np.copyto(ages[index][box], age, where=newer)
    for image, age in zip(filled, ages, strict=True):
        if (unseen := above(age, len(frames))).any():
            # A smooth guess, made small because it is slow.
            small = cv2.inpaint(image[::4, ::4], dilate(unseen, 3)[::4, ::4], 2, cv2.INPAINT_TELEA)
            cv2.copyTo(cv2.resize(small, size_of(image)), unseen, image)
    return filled
