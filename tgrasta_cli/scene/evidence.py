"""How strongly each pixel differs from the background, given how much it might by chance."""

from typing import NamedTuple

import cv2
import numpy as np

from tgrasta_cli.arrays import Floats, Mask
from tgrasta_cli.jit import kernel
from tgrasta_cli.scene.planes import middle
from tgrasta_cli.scene.subspace import Indices
from tgrasta_cli.scene.tile import CHROMA_NOISE, LUMA_NOISE, Tile
from tgrasta_cli.scene.tuning import P

EVEN = 128  # The strength of a pixel that lies just on the threshold.

_FEWEST_PROBES = 50
_MEAN_PER_MEDIAN = 2.2  # Of the square of normal noise.


class Evidence(NamedTuple):
    strength: Mask  # The squared deviation, scaled by `EVEN` and capped at 255.
    depth: Mask  # The plain distance between the two colours, in levels.
    unrest: float  # The variance of this frame's flat parts, as a multiple of the usual.


def weigh(
    tile: Tile, planes: Floats, background: Floats, probes: Indices, sensitivity: float
) -> Evidence:
    luma = cv2.convertScaleAbs(background[0])
    contrast = np.asarray(cv2.morphologyEx(luma, cv2.MORPH_GRADIENT, np.ones((3, 3))), np.uint8)
    unrest, softness = _quality(
        errors=planes[0].take(probes) - background[0].take(probes),
        noise=tile.record[LUMA_NOISE].take(probes),
        contrast=contrast.take(probes),
    )
    scale = EVEN * (sensitivity / P.T) ** 2
    terms = np.array([unrest, softness, scale, P.fy**2, P.fc**2, P.rel**2, P.relc**2, P.ec, P.sat, P.sat2], np.float32)
    return Evidence(*_deviations(planes, background, tile.subspace.picture, contrast, tile.record, terms), unrest)


def _quality(errors: Floats, noise: Floats, contrast: Mask) -> tuple[float, float]:
    """How much worse than usual a frame fits: on flat ground, and at edges per squared contrast.

    The first rises with compression and new light, the second with blur and misalignment.
    """
    if len(errors) < _FEWEST_PROBES:
        return 1.0, P.k0**2
    order, squares = np.argsort(contrast, kind="stable"), _MEAN_PER_MEDIAN * errors**2
    flat, steep = order[: len(order) // 2], order[-len(order) // 6 :]
    unrest = max(middle(squares[flat] / (noise[flat] + 1)), 1)
    excess = (squares[steep] - unrest * noise[steep]) / (contrast[steep] + np.float32(1)) ** 2
    return unrest, P.k0**2 + P.k1 * max(middle(excess), 0)


@kernel
def _deviations(
    planes: Floats, background: Floats, learned: Floats, contrast: Mask, record: Floats, terms: Floats
) -> tuple[Mask, Mask]:
    unrest, softness, scale, fy, fc, rel, relc, ec, sat, sat2 = terms
    height, width = contrast.shape
    strength, depth, most = np.empty_like(contrast), np.empty_like(contrast), np.float32(255)
    for y in range(height):
        for x in range(width):
            level = background[0, y, x]
            luma = (planes[0, y, x] - level) ** 2
            chroma = (planes[1, y, x] - background[1, y, x]) ** 2
            chroma += (planes[2, y, x] - background[2, y, x]) ** 2
            edge = softness * np.float32(contrast[y, x]) ** 2
            luma_noise = unrest * record[LUMA_NOISE, y, x] + fy + rel * level**2 + edge
            chroma_noise = unrest * record[CHROMA_NOISE, y, x] + fc + relc * level**2 + ec * edge
            score = scale * (luma / luma_noise + chroma / chroma_noise)
            # White is only a lower bound: what is burnt out may be any amount brighter.
            shown = planes[0, y, x]
            glaring = (learned[0, y, x] if shown > level else shown) > sat
            strength[y, x] = 0 if glaring else np.int32(min(score, most))
            depth[y, x] = np.int32(min(np.sqrt(luma + chroma + chroma), most))
    return strength, depth
