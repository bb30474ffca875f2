"""Finding what is burned into the frames: it stays put while the scene moves behind it."""

import cv2
import numpy as np

from tgrasta_cli.arrays import Mask, State
from tgrasta_cli.background.planes import GREEN, Levels, Reduced, dilate, local_range, to_planes
from tgrasta_cli.geometry.maps import apply, corners, resizing
from tgrasta_cli.geometry.warp import warp
from tgrasta_cli.settings import Size
from tgrasta_cli.tracking.pose import Pose

_LEAST_SHIFT = 1.5  # Pixels. Under a smaller one, the scene's own edges seem to stay put too.
_PRINT_CONTRAST = 48  # Lettering is made to be read.
_SURE = 3  # Net votes that make a pixel part of a caption,
_MOST_VOTES = 8  # and the most it can hold, so that a caption that goes is forgotten.
_FIRST_COMPARISONS = 12  # After these, frames are compared only now and then.
_LATER_EVERY = 16
_DIGITS = 0.08  # Of the frame's width: so far beside fixed letters, a clock's digits may change.


class Captions:
    """Compares frames between which the camera moved, and lets each sharp edge vote."""

    def __init__(self, size: Size) -> None:
        self._size = size
        self._votes = np.zeros(size[::-1], np.int8)
        self._earlier = np.zeros(size[::-1], np.uint8)
        self._earlier_transform = np.eye(3)
        self._scene = -1
        self._chances = 0
        self.mask: Mask = self._outline()

    def watch(self, frame: Reduced, pose: Pose, levels: Levels) -> None:
        transform = resizing(frame.size, self._size) @ pose.transform
        to_earlier = self._earlier_transform @ np.linalg.inv(transform)
        comparable = pose.scene == self._scene
        if comparable:
            outline = corners(self._size)
            if abs(apply(to_earlier, outline) - outline).max() < _LEAST_SHIFT:
                return
            self._chances += 1
            if self._chances > _FIRST_COMPARISONS and self._chances % _LATER_EVERY:
                return
        small = cv2.resize(frame.image, self._size, interpolation=cv2.INTER_LINEAR)
        grey = np.asarray(cv2.convertScaleAbs(to_planes(small, levels)[GREEN]), np.uint8)
        if comparable:
            if_moving = warp(self._earlier, to_earlier, self._size, border=cv2.BORDER_REPLICATE)
            self._vote(grey, if_moving)
        self._earlier, self._earlier_transform, self._scene = grey, transform, pose.scene

    def _vote(self, grey: Mask, if_moving: Mask) -> None:
        contrast = local_range(grey)
        stayed = (contrast > _PRINT_CONTRAST) & (cv2.absdiff(grey, self._earlier) < contrast // 6)
        contradicted = cv2.absdiff(grey, if_moving) > contrast // 2
        votes = self._votes + (stayed & contradicted) - ~stayed
        self._votes = votes.clip(0, _MOST_VOTES)
        self.mask = self._outline()

    def _outline(self) -> Mask:
        sure = (self._votes >= _SURE).astype(np.uint8)
        sure &= cv2.boxFilter(sure, -1, (7, 7), normalize=False) >= 7  # Letters are not lone dots.
        line = np.ones((1, 2 * round(_DIGITS * self._size.width) + 1), np.uint8)
        return np.asarray(cv2.dilate(dilate(sure * np.uint8(255), 2), line), np.uint8)

    def state(self) -> State:
        return {
            "votes": self._votes,
            "earlier": self._earlier,
            "transform": self._earlier_transform,
            "counts": np.array([self._scene, self._chances]),
        }

    def restore(self, state: State) -> None:
        self._votes, self._earlier = state["votes"], state["earlier"]
        self._earlier_transform = state["transform"]
        self._scene, self._chances = state["counts"].tolist()
        self.mask = self._outline()
