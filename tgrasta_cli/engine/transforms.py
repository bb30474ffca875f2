"""The groups of transforms, and a frame's derivative along each of their parameters.

Every group takes the first few of the same eight parameters: shift across, shift down, rotation,
scale, stretch, shear, and two of perspective. They act on the window's *unit* coordinates, which
have their origin at its centre and run from −1 to 1 along its longer side.
"""

import math

import numpy as np

from tgrasta_cli.arrays import Flags, Floats, Matrix
from tgrasta_cli.jit import kernel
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


def departure(transform: Matrix) -> float:
    """Roughly the farthest that a transform moves a point of the window, in unit coordinates."""
    return float(np.abs(transform / transform[2, 2] - np.eye(3)).max())


def mean_transform(transforms: Matrix, parameters: int) -> Matrix:
    """The average of a stack of transforms of unit coordinates, within their group."""
    mean: Matrix = (transforms / transforms[:, 2:, 2:]).mean(axis=0)
    if parameters in (PARAMETERS["euclidean"], PARAMETERS["similarity"]):
        # Averaging rotations shrinks them.
        areas = np.linalg.det(transforms[:, :2, :2])
        mean[:2, :2] *= np.sqrt(areas.mean() / np.linalg.det(mean[:2, :2]))
    return mean


@kernel
def linearize(
    samples: Floats, points: Floats, usable: Flags, parameters: int
) -> tuple[Floats, Floats]:
    """The normalized image I∘τ and its Jacobian, from values and gradients at unit `points`."""
    count = points.shape[1]
    pixels = np.empty(count, np.float32)
    jacobian = np.empty((8, count), np.float32)
    energy = np.float32(1e-12)
    for i in range(count):
        pixels[i] = samples[0, i] if usable[i] else np.float32(0)
        energy += pixels[i] * pixels[i]
    scale = np.float32(1) / np.sqrt(energy)
    for i in range(count):
        pixels[i] *= scale
        x, y = points[0, i], points[1, i]
        gain = scale if usable[i] else np.float32(0)
        across, down = gain * samples[1, i], gain * samples[2, i]
        outward = across * x + down * y
        jacobian[0, i] = across
        jacobian[1, i] = down
        jacobian[2, i] = down * x - across * y
        jacobian[3, i] = outward
        jacobian[4, i] = across * x - down * y
        jacobian[5, i] = across * y + down * x
        jacobian[6, i] = -outward * x
        jacobian[7, i] = -outward * y
    for k in range(parameters):  # The normalization's own derivative.
        along = np.float32(0)
        for i in range(count):
            along += jacobian[k, i] * pixels[i]
        for i in range(count):
            jacobian[k, i] -= along * pixels[i]
    return pixels, jacobian[:parameters]
