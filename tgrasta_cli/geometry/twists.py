"""Transforms as quantities that can be added up and averaged.

A *twist* is the logarithm of a transform near the identity, as a row of nine numbers. The Cayley
transform stands in for the logarithm: it agrees to second order and has an exact inverse.
"""

import numpy as np

from tgrasta_cli.arrays import Doubles, Matrix

IDENTITY = np.eye(3)

RIGID = np.array(
    [
        [[0, 0, 1], [0, 0, 0], [0, 0, 0]],
        [[0, 0, 0], [0, 0, 1], [0, 0, 0]],
        [[0, -1, 0], [1, 0, 0], [0, 0, 0]],
    ],
    float,
)
"""The twists of a shift across, a shift down and a clockwise turn, as matrices."""

_RIGID_ROWS = RIGID.reshape(3, 9)


def unmoved(count: int) -> Matrix:
    return np.tile(IDENTITY, (count, 1, 1))


def inverted(transforms: Matrix) -> Matrix:
    return np.asarray(np.linalg.inv(transforms), np.float64)


def normalized(transforms: Matrix) -> Matrix:
    """The same maps, each with a determinant of one."""
    return np.asarray(transforms / np.cbrt(np.linalg.det(transforms))[..., None, None])


def to_twists(transforms: Matrix) -> Doubles:
    # The nudge keeps half a turn, whose twist is infinite, from being singular.
    inverse = inverted(normalized(transforms) + (1 + 1e-12) * IDENTITY)
    return (2 * IDENTITY - 4 * inverse).reshape(-1, 9)


def from_twists(twists: Doubles) -> Matrix:
    half = twists.reshape(-1, 3, 3) / 2
    return np.asarray(np.linalg.solve(IDENTITY - half, IDENTITY + half), np.float64)


def rigid_part(twists: Doubles) -> Doubles:
    """x, y and angle, one row a twist."""
    return np.asarray(twists @ np.linalg.pinv(_RIGID_ROWS))


def distortion(twists: Doubles) -> Doubles:
    """All that is not rigid: scale, skew, stretch and keystone."""
    return np.asarray(twists - rigid_part(twists) @ _RIGID_ROWS)


def limit_distortion(twists: Doubles, limit: float) -> Doubles:
    """Softly bound the distortion."""
    bent = distortion(twists)
    return np.asarray(twists - bent + limit * np.tanh(bent / limit))


def travelled(steps: Matrix, corrections: Matrix | None = None) -> Doubles:
    """The summed twists of the picture's motion, as it is seen after any corrections."""
    steps = steps[1:]
    if corrections is not None:
        steps = inverted(corrections[1:]) @ steps @ corrections[:-1]
    return np.cumsum(np.vstack([np.zeros(9), to_twists(steps)]), axis=0)
