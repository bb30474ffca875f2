"""A Gaussian of each pixel's colour: learning its covariance, and judging a frame by it."""

import numpy as np

from tgrasta_cli.arrays import Flags, Floats, Mask
from tgrasta_cli.background.params import BackgroundParams
from tgrasta_cli.jit import kernel

PAIRS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
"""The channels of each plane of a covariance."""

THRESHOLD = 32
"""The evidence of a pixel that lies just on the threshold."""

CLIP = 9
"""Variances. A larger residual is learned as if it were this large."""

_BLACK = 32  # Levels. A scene with nothing darker is hazy.


def weigh(
    planes: Floats,
    background: Floats,
    covariance: Floats,
    contrast: Mask,
    blur: float,
    gain: float,
    params: BackgroundParams,
) -> tuple[Mask, Mask]:
    """Each pixel's evidence of being foreground, times `gain`, and its distance in levels.

    `blur` is the share of the background's `contrast` by which an edge may differ.
    """
    scale, most = THRESHOLD * gain / params.threshold**2, min(params.max_evidence * THRESHOLD, 255)
    # Shade cannot dim haze, so only the light above the darkest level may drift.
    haze = max(float(background[:, ::8, ::8].min()) - _BLACK, 0)
    terms = np.array(
        [params.noise_floor, params.brightness_tolerance, blur, scale, most, haze], np.float32
    )
    evidence, depth = np.empty_like(contrast), np.empty_like(contrast)
    _evidence(planes, background, covariance, contrast, terms, evidence, depth)
    return evidence, depth


def learn_noise(
    covariance: Floats, residual: Floats, clear: Flags, count: Floats, rate: float, floor: float
) -> None:
    """Average a `residual` into the `clear` pixels, which have had `count` others, or at `rate`.

    `floor` is a variance that is added before clipping; infinity clips nothing.
    """
    shares, scales = np.empty((2, clear.shape[1]), np.float32)
    _learn(covariance, residual, clear, count, np.float32(rate), np.float32(floor), shares, scales)


@kernel
def _evidence(
    planes: Floats,
    background: Floats,
    covariance: Floats,
    contrast: Mask,
    terms: Floats,
    evidence: Mask,
    depth: Mask,
) -> None:
    """The squared Mahalanobis distance of each pixel's colour, scaled, and its plain distance."""
    floor, tolerance, blur, scale, most, haze = terms
    height, width = contrast.shape
    for y in range(height):
        for x in range(width):
            blue, green, red = background[0, y, x], background[1, y, x], background[2, y, x]
            r0, r1, r2 = planes[0, y, x] - blue, planes[1, y, x] - green, planes[2, y, x] - red
            depth[y, x] = np.int32(
                min(np.sqrt(r0 * r0 + r1 * r1 + r2 * r2) / np.float32(2), np.float32(255))
            )
            # To the learned covariance, add: a change of brightness, blur along grey, and a floor
            # in every direction, which holds a little of both.
            blue, green, red = (
                tolerance * (blue - haze),
                tolerance * (green - haze),
                tolerance * (red - haze),
            )
            grey = (blur * np.float32(contrast[y, x])) ** 2
            every = floor * floor + np.float32(0.1) * (grey + green * green)
            a = covariance[0, y, x] + blue * blue + grey + every
            b = covariance[1, y, x] + green * green + grey + every
            c = covariance[2, y, x] + red * red + grey + every
            # An LDLᵀ factorization.
            p = (covariance[3, y, x] + blue * green + grey) / a
            q = (covariance[4, y, x] + blue * red + grey) / a
            b -= p * p * a
            s = (covariance[5, y, x] + green * red + grey - p * q * a) / b
            c -= q * q * a + s * s * b
            r1 -= p * r0
            r2 -= q * r0 + s * r1
            distance = abs(r0 * r0 / a + r1 * r1 / b + r2 * r2 / c)
            evidence[y, x] = np.int32(min(scale * distance, most))


@kernel
def _learn(
    covariance: Floats,
    residual: Floats,
    clear: Flags,
    count: Floats,
    rate: np.float32,
    floor: np.float32,
    shares: Floats,
    scales: Floats,
) -> None:
    height, width = clear.shape
    for y in range(height):
        for x in range(width):
            square = residual[0, y, x] ** 2 + residual[1, y, x] ** 2 + residual[2, y, x] ** 2
            usual = covariance[0, y, x] + covariance[1, y, x] + covariance[2, y, x] + floor + floor
            scales[x] = min(np.float32(CLIP) * usual / (square + np.float32(1)), np.float32(1))
            shares[x] = max(rate, np.float32(1) / (count[y, x] + np.float32(1))) * np.float32(
                clear[y, x]
            )
        for index in range(len(PAIRS)):
            one, other = PAIRS[index]
            for x in range(width):
                product = scales[x] * residual[one, y, x] * residual[other, y, x]
                covariance[index, y, x] += shares[x] * (product - covariance[index, y, x])
