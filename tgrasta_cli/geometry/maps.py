"""Small facts about 3×3 transforms and rectangles."""

import cv2
import numpy as np

from tgrasta_cli.arrays import Doubles, Image, Matrix
from tgrasta_cli.settings import Box, Size


def size_of(image: Image) -> Size:
    return Size(image.shape[1], image.shape[0])


def translation(x: float, y: float) -> Matrix:
    return np.array([[1.0, 0, x], [0, 1, y], [0, 0, 1]])


def onto_box(size: Size, box: Box) -> Matrix:
    """The map from a picture of `size` onto `box`, edge to edge."""
    across, down = box.width / size.width, box.height / size.height
    return np.array(
        [[across, 0, box.x + (across - 1) / 2], [0, down, box.y + (down - 1) / 2], [0, 0, 1]]
    )


def resizing(source: Size, target: Size) -> Matrix:
    """The map from a picture's pixels to those of the same picture at another size."""
    return onto_box(source, Box(0, 0, *target))


def corners(size: Size) -> Doubles:
    """The centres of the corner pixels, clockwise from the top left, one a row."""
    right, bottom = size.width - 1.0, size.height - 1.0
    return np.array([[0, 0], [right, 0], [right, bottom], [0, bottom]])


def apply(transform: Matrix, points: Doubles) -> Doubles:
    """Map N×2 points by one transform, or by each of a stack."""
    mapped = points @ np.swapaxes(transform[..., :2], -1, -2) + transform[..., None, :, 2]
    return mapped[..., :2] / mapped[..., 2:]


def overlap(transform: Matrix, window: Size, frame: Size) -> float:
    """The area that a frame and a transformed window share, as a part of the larger one."""
    if (corners(window) @ transform[2, :2] + transform[2, 2] <= 0).any():
        return 0.0  # A corner lies behind the camera.
    placed = apply(transform, corners(window)).astype(np.float32)
    whole = corners(frame).astype(np.float32)
    # OpenCV's clipping is unreliable where edges coincide, so the frame is nudged.
    shared, _ = cv2.intersectConvexConvex(placed, whole + np.float32(0.013))
    return max(shared, 0.0) / max(cv2.contourArea(placed), cv2.contourArea(whole), 1.0)
