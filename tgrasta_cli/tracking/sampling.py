"""Reading a picture, and its gradient, between its pixels."""

import numpy as np

from tgrasta_cli.arrays import Flags, Floats, Matrix
from tgrasta_cli.jit import inlined, kernel
from tgrasta_cli.tracking.texture import Texture


def sample(texture: Texture, transform: Matrix, points: Floats) -> tuple[Floats, Flags]:
    """The texture at the transformed 2×n points, and which of them are usable.

    The rows are the value and its derivatives along the points' own x and y. The kernel is the
    quadratic B-spline, which blurs alike wherever a point falls between pixels. An interpolating
    kernel does not, and so pulls a fit toward whole or half pixels.
    """
    count, unusable = points.shape[1], -(2 ** (8 * texture.itemsize - 1))
    samples, usable = np.empty((3, count), np.float32), np.zeros(count, np.bool_)
    places, taps = np.empty((3, count), np.float32), np.zeros((9, count), texture.dtype)
    _sample(texture, unusable, transform, points, places, taps, samples, usable)
    return samples, usable


@kernel
def _sample(
    texture: Texture,
    unusable: int,
    transform: Matrix,
    points: Floats,
    places: Floats,
    taps: Texture,
    samples: Floats,
    usable: Flags,
) -> None:
    """Fetching the pixels has a loop of its own, so that the other two can be vectorized."""
    count = points.shape[1]
    height, width = texture.shape
    one, half = np.float32(1), np.float32(0.5)
    a, b, c = np.float32(transform[0, 0]), np.float32(transform[0, 1]), np.float32(transform[0, 2])
    d, e, f = np.float32(transform[1, 0]), np.float32(transform[1, 1]), np.float32(transform[1, 2])
    g, h, j = np.float32(transform[2, 0]), np.float32(transform[2, 1]), np.float32(transform[2, 2])

    xs, ys, nearness = places[0], places[1], places[2]  # The last is 0 for a point outside.
    right, bottom = np.float32(width - 1.5), np.float32(height - 1.5)
    for i in range(count):
        near = one / (g * points[0, i] + h * points[1, i] + j)
        x = (a * points[0, i] + b * points[1, i] + c) * near
        y = (d * points[0, i] + e * points[1, i] + f) * near
        inside = (near > 0) & (x >= half) & (x < right) & (y >= half) & (y < bottom)
        xs[i], ys[i] = (x if inside else one), (y if inside else one)
        nearness[i] = near if inside else np.float32(0)

    for i in range(count):
        if nearness[i] > 0:
            # Unsigned, so that Numba skips its test for negative indices.
            left, top, lowest = np.uint32(xs[i] - half), np.uint32(ys[i] - half), 0
            for tap in range(9):
                taps[tap, i] = texture[top + np.uint32(tap // 3), left + np.uint32(tap % 3)]
                lowest = min(lowest, taps[tap, i])
            usable[i] = lowest != unusable

    for i in range(count):
        x, y, counts = xs[i], ys[i], np.float32(usable[i])
        s, t = x - half - np.floor(x - half), y - half - np.floor(y - half)
        upper, upper_slope = _spline(taps[0, i], taps[1, i], taps[2, i], s)
        middle, middle_slope = _spline(taps[3, i], taps[4, i], taps[5, i], s)
        lower, lower_slope = _spline(taps[6, i], taps[7, i], taps[8, i], s)
        value, along_y = _spline(upper, middle, lower, t)
        along_x, _ = _spline(upper_slope, middle_slope, lower_slope, t)
        samples[0, i] = counts * value
        samples[1, i] = counts * nearness[i] * (along_x * (a - g * x) + along_y * (d - g * y))
        samples[2, i] = counts * nearness[i] * (along_x * (b - h * x) + along_y * (e - h * y))


@inlined
def _spline(
    before: np.float32, at: np.float32, after: np.float32, offset: np.float32
) -> tuple[np.float32, np.float32]:
    """The value and the slope, from halfway before a pixel (offset 0) to halfway after it (1)."""
    half = np.float32(0.5)
    rise = np.float32(at) - np.float32(before)
    bend = np.float32(after) - np.float32(at) - rise
    return np.float32(at) - half * rise + offset * (
        rise + half * offset * bend
    ), rise + offset * bend
