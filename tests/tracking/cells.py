"""Generated microscope frames with known drift."""

import cv2
import numpy as np

MARGIN = 40


def field(seed, size):
    """Soft discs of brightness up to 1, with room to drift all round."""
    random, side = np.random.default_rng(seed), size + 2 * MARGIN
    picture = np.zeros((side, side), np.float32)
    for x, y, radius in random.integers((0, 0, 3), (side, side, 8), (side**2 // 1000, 3)).tolist():
        cv2.circle(picture, (x, y), radius, random.uniform(0.4, 1), -1)
    return cv2.GaussianBlur(picture, (0, 0), 1.5)


def drifted(picture, offsets):
    """The middle of a picture, seen from each (x, y) offset."""
    rows, columns = np.meshgrid(*map(np.fft.fftfreq, picture.shape), indexing="ij")
    ramps = np.exp(2j * np.pi * np.tensordot(offsets, [columns, rows], 1))
    moved = np.fft.ifft2(np.fft.fft2(picture) * ramps).real.clip(0)
    return moved[:, MARGIN:-MARGIN, MARGIN:-MARGIN]


def drift_errors(transforms, offsets):
    places = np.array(transforms)[:, :2, 2] + offsets
    return np.linalg.norm(places - np.median(places, axis=0), axis=1)
