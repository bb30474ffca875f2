"""Generated footage with known motion."""

import cv2
import numpy as np

from tgrasta_cli.settings import Method, Size
from tgrasta_cli.tracking.tracker import Tracker
from tgrasta_cli.tracking.window import Window

SIZE = Size(200, 150)
MARGIN = 100


def ground(seed, size=(SIZE.width + 2 * MARGIN, SIZE.height + 2 * MARGIN)):
    """A grey picture with detail at every scale."""
    random = np.random.default_rng(seed)
    picture = np.zeros(size[::-1], np.float32)
    for scale in (3, 6, 12, 24, 48):
        coarse = random.normal(size=(size[1] // scale + 2, size[0] // scale + 2))
        picture += cv2.resize(coarse.astype(np.float32), size, interpolation=cv2.INTER_CUBIC)
    return np.clip(128 + 20 * picture, 20, 235)


def camera(x=0.0, y=0.0, degrees=0.0, zoom=1.0):
    """The map from the ground's pixels to a frame's."""
    turn = cv2.getRotationMatrix2D((SIZE.width / 2, SIZE.height / 2), degrees, zoom)
    shift = np.array([[1, 0, -MARGIN - x], [0, 1, -MARGIN - y], [0, 0, 1.0]])
    return np.vstack([turn, [0, 0, 1]]) @ shift


def shaky(count, *, shift=6.0, degrees=2.0, seed=0):
    moves = np.random.default_rng(seed).uniform(-1, 1, (count, 3)) * [shift, shift, degrees]
    return [camera(*move) for move in moves]


def film(scene, matrix, *, noise=1.0, seed=0):
    frame = cv2.warpPerspective(scene, matrix, SIZE, flags=cv2.INTER_CUBIC)
    frame += np.random.default_rng(seed).normal(0, noise, frame.shape)
    return np.clip(frame, 0, 255).round().astype(np.uint8)


def filmed(scene, cameras, **options):
    return [film(scene, matrix, seed=seed, **options) for seed, matrix in enumerate(cameras)]


def trained(frames, *, window=None, ignore=None, exact_steps=False, **method):
    tracker = Tracker(
        window or Window(SIZE), Method(**method), ignore=ignore, exact_steps=exact_steps
    )
    tracker.train((frame, None) for frame in frames)
    return tracker


def traced(matrices, size=SIZE):
    """Where each matrix takes four points near the corners."""
    points = np.array([[0.2, 0.8, 0.8, 0.2], [0.2, 0.2, 0.8, 0.8], [1, 1, 1, 1]])
    mapped = np.array(matrices) @ (points * [[size[0]], [size[1]], [1]])
    return mapped[:, :2] / mapped[:, 2:]


def errors(cameras, poses, size=SIZE):
    """For each frame, how far the window strays on the ground from its usual place, in pixels."""
    pairs = zip(cameras, poses, strict=True)
    points = traced([np.linalg.solve(matrix, pose.transform) for matrix, pose in pairs], size)
    return np.linalg.norm(points - np.median(points, axis=0), axis=1).max(axis=1)
