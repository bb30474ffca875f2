"""Reading a picture, and its gradient, between its pixels."""

import numpy as np

from tgrasta_cli.arrays import Flags, Floats, Matrix
from tgrasta_cli.engine.texture import UNUSABLE, Texture
from tgrasta_cli.jit import kernel


@kernel
def sample(texture: Texture, transform: Matrix, points: Floats) -> tuple[Floats, Flags]:
    """The texture at the transformed 2×n points, and which of them are usable.

    The rows are the value and its derivatives along the points' own x and y. The kernel is the
    quadratic B-spline, which blurs alike wherever a point falls between pixels. An interpolating
    kernel does not, and so pulls a fit toward whole or half pixels.
    """
    count = points.shape[1]
    height, width = texture.shape
    samples = np.zeros((3, count), np.float32)
    usable = np.zeros(count, np.bool_)
    a, b, c = transform[0, 0], transform[0, 1], transform[0, 2]
    d, e, f = transform[1, 0], transform[1, 1], transform[1, 2]
    g, h, j = transform[2, 0], transform[2, 1], transform[2, 2]
    for i in range(count):
        nearness = 1 / (g * points[0, i] + h * points[1, i] + j)
        x = (a * points[0, i] + b * points[1, i] + c) * nearness
        y = (d * points[0, i] + e * points[1, i] + f) * nearness
        if not (nearness > 0 and 0.5 <= x < width - 1.5 and 0.5 <= y < height - 1.5):
            continue
        left, top = int(x - 0.5), int(y - 0.5)
        s, t = x - 0.5 - left, y - 0.5 - top
        value = across = down = 0.0
        lowest = 0
        for row in range(3):
            line = np.uint64(top + row)  # Unsigned, so that Numba skips its wrap-around test.
            p = texture[line, np.uint64(left)]
            q = texture[line, np.uint64(left + 1)]
            r = texture[line, np.uint64(left + 2)]
            lowest = min(lowest, p, q, r)
            rise, bend = float(q - p), float(p - 2 * q + r)
            level = (p + q) / 2 + s * (rise + s * bend / 2)
            if row == 0:
                weight, slope = (1 - t) * (1 - t) / 2, t - 1
            elif row == 1:
                weight, slope = 0.5 + t * (1 - t), 1 - 2 * t
            else:
                weight, slope = t * t / 2, t
            value += weight * level
            across += weight * (rise + s * bend)
            down += slope * level
        if lowest != UNUSABLE:
            usable[i] = True
            samples[0, i] = value
            samples[1, i] = (across * (a - g * x) + down * (d - g * y)) * nearness
            samples[2, i] = (across * (b - h * x) + down * (e - h * y)) * nearness
    return samples, usable
