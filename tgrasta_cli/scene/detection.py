"""From a frame and its tile to a mask."""

from typing import NamedTuple

import cv2
import numpy as np

from tgrasta_cli.arrays import Floats, Mask
from tgrasta_cli.scene.evidence import EVEN, weigh
from tgrasta_cli.scene.look import Look
from tgrasta_cli.scene.objects import made_whole, sort_blobs, trimmed
from tgrasta_cli.scene.planes import above, despeckled
from tgrasta_cli.scene.shading import ground_shadows, shading
from tgrasta_cli.scene.subspace import Indices
from tgrasta_cli.scene.tile import LEAST_NOISE, LUMA_NOISE, SEEN, SWAY, Tile

_POOLING = 1.3  # Pixels over which evidence is averaged, as a standard deviation.
_SWAYING = 0.12  # The share of pixels that must keep jumping for colour to decide.
_STRANGENESS = 3  # What the evidence of an unfamiliar colour is multiplied by.


class Detection(NamedTuple):
    weights: Floats
    background: Floats  # Ground that is seen for the first time is its own background.
    unrest: float  # As in `Evidence`.
    changed: Mask  # Whatever differs: objects, shading, ghosts and specks.
    ghosts: Mask  # Where it is the background that holds an object.
    covered: Mask  # Objects, with their soft edges and the shadows that they stand on.
    foreground: Mask


def detect(
    tile: Tile, look: Look, probes: Indices, sensitivity: float, min_area: float
) -> Detection:
    planes, known = look.planes, above(tile.record[SEEN], 0)
    judged = look.visible & known
    probes = _clear_probes(probes[judged.take(probes) > 0], tile.covered)
    spread = np.sqrt(tile.record[LUMA_NOISE].take(probes) + LEAST_NOISE)
    weights = tile.subspace.fit(planes, probes, spread)
    background, unknown = tile.subspace.background(weights), ~known
    for source, target in zip(planes, background, strict=True):
        cv2.copyTo(source, unknown, target)

    evidence = weigh(tile, planes, background, probes, sensitivity)
    strength = _by_colour(evidence.strength & judged, tile, planes, background)
    pooled = np.asarray(cv2.GaussianBlur(strength, (5, 5), _POOLING), np.uint8)
    changed = above(pooled, EVEN)
    if not cv2.countNonZero(changed):  # As in most frames from a camera on a pole.
        return Detection(weights, background, evidence.unrest, *[changed] * 4)
    solid = despeckled(changed & ~shading(planes, background, changed))
    objects, ghosts = sort_blobs(solid, pooled, planes, background, tile.record, min_area)
    covered = made_whole(objects)
    foreground = covered & ~ground_shadows(planes, background, covered, look.visible)
    foreground = trimmed(foreground, evidence.depth) & look.visible
    return Detection(weights, background, evidence.unrest, changed, ghosts, covered, foreground)


def _clear_probes(probes: Indices, covered: Mask) -> Indices:
    """Leave out what the last frame's objects covered, unless that was nearly everything."""
    clear = probes[covered.take(probes) == 0]
    return clear if len(clear) > len(probes) / 4 else probes


def _by_colour(strength: Mask, tile: Tile, planes: Floats, background: Floats) -> Mask:
    """Where the scenery sways, a familiar colour counts for nothing, and a strange one for more."""
    asked = above(tile.record[SWAY], _SWAYING) & above(strength, EVEN / _STRANGENESS / 2)
    if cv2.countNonZero(asked):
        strange = ~tile.palette.familiar(planes, background, asked)
        louder = np.asarray(cv2.convertScaleAbs(strength, alpha=_STRANGENESS), np.uint8)
        cv2.copyTo(louder & strange, asked, strength)
    return strength
