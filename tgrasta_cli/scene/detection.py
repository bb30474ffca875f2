"""Which pixels differ from the background by more than the background itself does."""

from typing import NamedTuple

import cv2
import numpy as np

from tgrasta_cli.arrays import Floats, Mask
from tgrasta_cli.jit import kernel
from tgrasta_cli.scene.look import Look
from tgrasta_cli.scene.planes import WHITE, grow
from tgrasta_cli.scene.shading import shading
from tgrasta_cli.scene.objects import objects
from tgrasta_cli.scene.subspace import Indices
from tgrasta_cli.scene.tile import CHROMA_NOISE, LUMA_NOISE, SEEN, Tile
from tgrasta_cli.scene.tuning import P

class Detection(NamedTuple):
    background: Floats
    changed: Mask  # Whatever differs: objects, shading, ghosts and specks.
    foreground: Mask
    ghosts: Mask  # Where it is the background that holds an object.


def detect(tile: Tile, look: Look, probes: Indices, sensitivity: float, min_area: float) -> Detection:
    known = cv2.compare(tile.record[SEEN], 0, cv2.CMP_GT)
    judged = look.visible & known
    probes = probes[judged.ravel()[probes] > 0]
    clear = probes[tile.covered.ravel()[probes] == 0]
    background = tile.subspace.background(look.planes, clear if 4 * len(clear) > len(probes) else probes)
    np.copyto(background, look.planes, where=known == 0)

    contrast = cv2.morphologyEx(background[0], cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    softness, unrest = _frame_quality(tile, look, background, contrast, clear)
    evidence = _evidence(
        look.planes, background, contrast, tile.record, judged,
        np.array([softness, unrest, P.T / sensitivity, P.fy, P.fc, P.rel, P.relc], np.float32)
    )
    pooled = cv2.GaussianBlur(evidence, (P.pool, P.pool), P.pool/3.5)
    changed = cv2.compare(pooled, P.lo, cv2.CMP_GT)
    shade = shading(look.planes, background, changed, tile.record)
    found, ghosts = objects(changed & ~shade, pooled, look.planes, background, min_area)
    P.dbg = evidence, shade
    return Detection(background, changed, found & look.visible, ghosts)


def _frame_quality(tile, look, background, contrast, probes):
    if len(probes) < 50:
        return 0.0, 1.0
    errors = abs(look.planes[0].ravel()[probes] - background[0].ravel()[probes])
    edges, noise = contrast.ravel()[probes], tile.record[LUMA_NOISE].ravel()[probes]
    order = np.argsort(edges)
    flat, steep = order[: len(order) // 2], order[-len(order) // 6 :]
    unrest = max(1.0, 2.2 * np.median(errors[flat] ** 2 / (noise[flat] + 1)))
    excess = (2.2 * errors[steep] ** 2 - unrest * noise[steep]) / (edges[steep] + 1) ** 2
    return P.k0 ** 2 + P.k1 * max(np.median(excess), 0), unrest


@kernel
def _evidence(planes, background, contrast, record, judged, terms):
    softness, unrest, threshold, fy, fc, rel, relc = terms
    height, width = judged.shape
    evidence = np.empty((height, width), np.uint8)
    scale = np.float32(128) / (threshold * threshold)
    for y in range(height):
        for x in range(width):
            level = background[0, y, x]
            luma = planes[0, y, x] - level
            blue = planes[1, y, x] - background[1, y, x]
            red = planes[2, y, x] - background[2, y, x]
            edge = softness * contrast[y, x] * contrast[y, x]
            luma_noise = unrest * record[LUMA_NOISE, y, x] + fy * fy + rel * rel * level * level + edge
            chroma_noise = unrest * record[CHROMA_NOISE, y, x] + fc * fc + relc * relc * level * level + np.float32(0.05) * edge
            score = luma * luma / luma_noise + (blue * blue + red * red) / chroma_noise
            evidence[y, x] = np.int32(min(score * scale, np.float32(255))) & judged[y, x]
    return evidence
