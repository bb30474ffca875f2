"""The groups of transforms.

Every group takes the first few of the same eight parameters: shift across, shift down, rotation,
scale, stretch, shear, and two of perspective. They act on the window's *unit* coordinates, which
have their origin at its centre and run from −1 to 1 along its longer side.
"""

import math

import numpy as np

from tgrasta_cli.arrays import Floats, Matrix
from tgrasta_cli.settings import Group, Size

PARAMETERS: dict[Group, int] = {
    "none": 0,
    "translation": 2,
    "euclidean": 3,
    "similarity": 4,
    "affine": 6,
    "homography": 8,
}


def unit_to_pixels(window: Size) -> Matrix:
    radius = max(window) / 2
    return np.array(
        [[radius, 0, (window.width - 1) / 2], [0, radius, (window.height - 1) / 2], [0, 0, 1]]
    )


def increment(step: Floats) -> Matrix:
    """The transform with parameters Δτ. It lies in the smallest group that has as many."""
    x, y, angle, scale, stretch, shear, tilt_x, tilt_y = step.tolist() + [0.0] * (8 - len(step))
    cosine, sine = (1 + scale) * math.cos(angle), (1 + scale) * math.sin(angle)
    return np.array(
        [
            [cosine + stretch, shear - sine, x],
            [shear + sine, cosine - stretch, y],
            [tilt_x, tilt_y, 1],
        ]
    )


def distance(one: Matrix, other: Matrix) -> float:
    """Roughly how far apart two transforms put a point of the window, in unit coordinates."""
    change = np.linalg.solve(one, other)
    return float(np.abs(change / change[2, 2] - np.eye(3)).max())


def mean_transform(transforms: Matrix, parameters: int) -> Matrix:
    """The average of a stack of transforms of unit coordinates, within their group."""
    mean: Matrix = (transforms / transforms[:, 2:, 2:]).mean(axis=0)
    if parameters in (PARAMETERS["euclidean"], PARAMETERS["similarity"]):
        # Averaging rotations shrinks them.
        areas = np.linalg.det(transforms[:, :2, :2])
        mean[:2, :2] *= np.sqrt(areas.mean() / np.linalg.det(mean[:2, :2]))
    return mean
