"""Masks from the dense flow that one homography leaves. As a program: VIDEO FOLDER."""

import sys
from itertools import count
from pathlib import Path

import cv2
import numpy as np

_EVERY = 8  # Pixels between those that the homography is fitted to.
_SHARE_OF_TOP, _LEAST_PIXELS = 0.3, 0.3


def write_masks(video: Path, folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    capture, earlier = cv2.VideoCapture(str(video)), None
    matcher = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    for number in count(1):
        more, frame = capture.read()
        if not more:
            return
        grey = cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY)
        if earlier is None:
            starts = np.indices(grey.shape, np.float32)[::-1].transpose(1, 2, 0).copy()
        else:
            ends = starts + matcher.calc(earlier, grey, None)  # type: ignore[call-overload]
            sparse = (it[::_EVERY, ::_EVERY].reshape(-1, 2) for it in (starts, ends))
            scene, _ = cv2.findHomography(next(sparse), next(sparse), cv2.LMEDS)
            speed = np.linalg.norm(ends - cv2.perspectiveTransform(starts, scene), axis=2)
            least = max(_SHARE_OF_TOP * float(np.percentile(speed, 99)), _LEAST_PIXELS)
            cv2.imwrite(str(folder / f"{number:06d}.png"), (speed > least) * np.uint8(255))
        earlier = grey


if __name__ == "__main__":
    write_masks(*map(Path, sys.argv[1:]))
