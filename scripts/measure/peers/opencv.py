"""What a few lines of OpenCV can do. As a program: VIDEO FOLDER, for tracking with MOG2."""

import sys
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_CORNERS, _CORNER_QUALITY = 400, 0.01
_CORNERS_ACROSS = 60  # Their least spacing is this part of the width.
_PYRAMID_LEVELS = 4
_INLIER_PIXELS = 2.0
_FEWEST_TRACKS = 4
_ECC_STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 50, 1e-4)
_SHADOW = 127  # How the subtractors mark one.
_SPECKLE = 5  # The side of the median filter.


class FeatureTracker:
    """Lucas-Kanade from a grey reference's corners, and a similarity by RANSAC."""

    def __init__(self, reference: Array) -> None:
        self._reference = reference
        spacing = reference.shape[1] / _CORNERS_ACROSS
        self._corners = cv2.goodFeaturesToTrack(reference, _CORNERS, _CORNER_QUALITY, spacing)
        self._matrix = np.eye(3)

    def locate(self, grey: Array) -> Array:
        """The map from the reference to a frame; the last one found, if this frame is lost."""
        if self._corners is not None:
            ends, status, _ = cv2.calcOpticalFlowPyrLK(
                self._reference, grey, self._corners, self._corners.copy(), maxLevel=_PYRAMID_LEVELS
            )
            tracked = np.flatnonzero(status)
            if len(tracked) >= _FEWEST_TRACKS:
                similarity, _ = cv2.estimateAffinePartial2D(
                    self._corners[tracked], ends[tracked], ransacReprojThreshold=_INLIER_PIXELS
                )
                if similarity is not None:
                    self._matrix[:2] = similarity
        return self._matrix.copy()


class Ecc:
    """findTransformECC to a grey reference: Euclidean, at one scale, starting from no motion."""

    def __init__(self, reference: Array) -> None:
        self._reference = reference

    def locate(self, grey: Array) -> Array:
        matrix, start = np.eye(3), np.eye(2, 3, dtype=np.float32)
        with suppress(cv2.error):  # It did not converge.
            _, matrix[:2] = cv2.findTransformECC(
                self._reference, grey, start, cv2.MOTION_EUCLIDEAN, _ECC_STOP
            )
        return matrix


class Subtractor:
    """MOG2 or KNN at its defaults, without shadows and speckle."""

    def __init__(self, model: cv2.BackgroundSubtractor) -> None:
        self._model = model

    def mask(self, frame: Array) -> Array:
        _, moving = cv2.threshold(self._model.apply(frame), _SHADOW, 255, cv2.THRESH_BINARY)
        return cv2.medianBlur(moving, _SPECKLE)


class TrackedMog2:
    """MOG2 on frames that feature tracking has lined up with the first."""

    def __init__(self) -> None:
        self._subtractor = Subtractor(cv2.createBackgroundSubtractorMOG2())
        self._tracker: FeatureTracker | None = None

    def aligned_mask(self, frame: Array) -> tuple[Array, Array]:
        """The mask, and the 2×3 map from it to the frame."""
        grey = cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY)
        self._tracker = self._tracker or FeatureTracker(grey)
        to_frame = self._tracker.locate(grey)[:2]
        flags = cv2.WARP_INVERSE_MAP | cv2.INTER_LINEAR
        steady = cv2.warpAffine(frame, to_frame, grey.shape[::-1], flags=flags)
        return self._subtractor.mask(steady), to_frame

    def mask(self, frame: Array) -> Array:
        mask, to_frame = self.aligned_mask(frame)
        return cv2.warpAffine(mask, to_frame, mask.shape[::-1], flags=cv2.INTER_NEAREST)


def write_masks(video: Path, folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    capture, separator = cv2.VideoCapture(str(video)), TrackedMog2()
    for number in count(1):
        more, frame = capture.read()
        if not more:
            return
        cv2.imwrite(str(folder / f"{number:06d}.png"), separator.aligned_mask(frame)[0])


if __name__ == "__main__":
    write_masks(*map(Path, sys.argv[1:]))
