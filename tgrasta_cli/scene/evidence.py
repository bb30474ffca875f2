"""How strongly each pixel differs from the background, given how much it might by chance."""

from typing import NamedTuple

import cv2
import numpy as np

from tgrasta_cli.arrays import Floats, Mask
from tgrasta_cli.jit import kernel
from tgrasta_cli.scene.planes import BURNT_OUT, local_range, middle
from tgrasta_cli.scene.subspace import Indices
from tgrasta_cli.scene.tile import CHROMA_NOISE, LUMA_NOISE, Tile

EVEN = 128  # The strength of a pixel that lies just on the threshold.

_THRESHOLD = 3.5  # Standard deviations, at a sensitivity of 1.
# What is allowed beyond a pixel's learned noise, in levels: a floor, and a part of its brightness.
_LUMA_FLOOR, _LUMA_PART = np.float32(2.5), np.float32(0.035)
_CHROMA_FLOOR, _CHROMA_PART = np.float32(2.0), np.float32(0.015)
_EDGE_PART = 0.05  # And a part of the contrast around it, since no alignment is exact.
_CHROMA_EDGES = np.float32(0.05)  # Colour's edges are far weaker than luma's.
_FEWEST_PROBES = 50
_MEAN_PER_MEDIAN = 2.2  # Of the square of normal noise.


class Evidence(NamedTuple):
    strength: Mask  # The squared deviation, scaled by `EVEN` and capped at 255.
    depth: Mask  # The plain distance between the two colours, in levels.
    unrest: float  # The variance of this frame's flat parts, as a multiple of the usual.


def weigh(
    tile: Tile, planes: Floats, background: Floats, probes: Indices, sensitivity: float
) -> Evidence:
    contrast = local_range(cv2.convertScaleAbs(background[0]))
    unrest, softness = _quality(
        errors=planes[0].take(probes) - background[0].take(probes),
        noise=tile.record[LUMA_NOISE].take(probes),
        contrast=contrast.take(probes),
    )
    scale = EVEN * (sensitivity / _THRESHOLD) ** 2
    terms = np.array([unrest, softness, scale], np.float32)
    maps = _deviations(planes, background, tile.subspace.picture, contrast, tile.record, terms)
    return Evidence(*maps, unrest)


def _quality(errors: Floats, noise: Floats, contrast: Mask) -> tuple[float, float]:
    """How much worse than usual a frame fits: on flat ground, and at edges per squared contrast.

    The first rises with compression and new light, the second with blur and misalignment.
    """
    if len(errors) < _FEWEST_PROBES:
        return 1.0, _EDGE_PART**2
    order, squares = np.argsort(contrast, kind="stable"), _MEAN_PER_MEDIAN * errors**2
    flat, steep = order[: len(order) // 2], order[-len(order) // 6 :]
    unrest = max(middle(squares[flat] / (noise[flat] + 1)), 1)
    excess = (squares[steep] - unrest * noise[steep]) / (contrast[steep] + np.float32(1)) ** 2
    return unrest, _EDGE_PART**2 + max(middle(excess), 0)


@kernel
def _deviations(
    planes: Floats,
    background: Floats,
    learned: Floats,
    contrast: Mask,
    record: Floats,
    terms: Floats,
) -> tuple[Mask, Mask]:
    unrest, softness, scale = terms
    height, width = contrast.shape
    strength, depth, most = np.empty_like(contrast), np.empty_like(contrast), np.float32(255)
    for y in range(height):
        for x in range(width):
            shown, level, stored = planes[0, y, x], background[0, y, x], learned[0, y, x]
            luma = (shown - level) ** 2
            chroma = (planes[1, y, x] - background[1, y, x]) ** 2
            chroma += (planes[2, y, x] - background[2, y, x]) ** 2
            edge = softness * np.float32(contrast[y, x]) ** 2
            luma_noise = unrest * record[LUMA_NOISE, y, x] + edge
            luma_noise += _LUMA_FLOOR**2 + (_LUMA_PART * level) ** 2
            chroma_noise = unrest * record[CHROMA_NOISE, y, x] + _CHROMA_EDGES * edge
            chroma_noise += _CHROMA_FLOOR**2 + (_CHROMA_PART * level) ** 2
            score = min(scale * (luma / luma_noise + chroma / chroma_noise), most)
            # Where the darker of the two was burnt out, it may really be any amount brighter.
            burnt_out = (stored if shown > level else shown) > BURNT_OUT
            strength[y, x] = 0 if burnt_out else np.int32(score)
            depth[y, x] = np.int32(min(np.sqrt(luma + chroma + chroma), most))
    return strength, depth
