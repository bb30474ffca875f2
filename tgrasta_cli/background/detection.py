"""From a frame and its background to a mask."""

from typing import NamedTuple

import cv2
import numpy as np

from tgrasta_cli.arrays import Image, Mask
from tgrasta_cli.background.blobs import Blobs, filled
from tgrasta_cli.background.grid import Observation
from tgrasta_cli.background.light import Lit
from tgrasta_cli.background.model import Model
from tgrasta_cli.background.noise import THRESHOLD, weigh
from tgrasta_cli.background.params import BackgroundParams
from tgrasta_cli.background.planes import GREEN, above, dilate
from tgrasta_cli.background.shadows import ground_shadows, relit, same_hue_gains
from tgrasta_cli.settings import Masking

_RIM = 2  # Pixels.


class Detection(NamedTuple):
    changed: Mask  # Whatever differs: objects, shadows, ghosts and specks.
    relit: Mask
    ghosts: Mask  # Where it is the background that holds an object.
    occupied: Mask  # Objects, with their soft edges and the shadows that they stand on.
    persistence: Mask  # As in `Model`.
    foreground: Mask
    depth: Mask  # The distance between the two colours, in levels.


def detect(
    model: Model,
    frame: Observation,
    lit: Lit,
    masking: Masking,
    shrink: float,
    params: BackgroundParams,
) -> Detection:
    """Find what is in front of the background.

    Args:
        model: The noise, and the last frame's objects.
        frame: The frame.
        lit: The background in its light.
        masking: The user's sensitivity and least area.
        shrink: Input pixels across a pixel of the model.
        params: Everything else.
    """
    planes, background = frame.planes, lit.background
    noise = model.noise(params.sway)
    gain = masking.sensitivity**2 / lit.misfit
    evidence, depth = weigh(planes, background, noise, lit.contrast, lit.blur, gain, params)
    # Shrinking a frame has pooled it already.
    sigma = params.pooling / max(shrink, 1) ** 0.75
    pooled = cv2.GaussianBlur(evidence & frame.visible, (5, 5), sigma)
    changed = above(pooled, THRESHOLD)
    if not cv2.countNonZero(changed):  # As in most frames from a camera on a pole.
        return Detection(changed, changed, changed, changed, changed, changed, depth)

    gains = same_hue_gains(planes, background, dilate(changed, _RIM), params)
    least = params.min_area if masking.min_area is None else masking.min_area
    shaded = relit(planes, background, gains, model.covariance[GREEN], changed, params)
    strong = above(pooled, THRESHOLD * (1 + params.max_evidence) / 2)
    blobs = Blobs(changed & ~shaded, least / shrink**2, strong)
    still = _below(cv2.convertScaleAbs(planes[GREEN] - model.last_green, alpha=3), depth)
    ghosts = blobs.ghosts(planes, background, still, params)
    objects, persistence = blobs.without_clutter(model.persistence, noise[GREEN], params)
    objects &= ~ghosts
    occupied = filled(objects, params.closing, params.max_hole)
    foreground = occupied & ~ground_shadows(gains, occupied, frame.visible, params)
    if lit.misfit > params.light_change:  # Nothing new can be told from the light's doing.
        occupied = model.occupied | occupied & dilate(model.occupied, 2 * _RIM)
        foreground &= occupied
    # Blur and compression spread a faint halo around a strong edge.
    halo = _below(depth, cv2.convertScaleAbs(dilate(depth, _RIM), alpha=params.halo))
    foreground &= ~(dilate(~foreground, _RIM) & halo) & frame.visible
    return Detection(changed, shaded, ghosts, occupied, persistence, foreground, depth)


def _below(one: Image, other: Image) -> Mask:
    return np.asarray(cv2.compare(one, other, cv2.CMP_LT), np.uint8)
