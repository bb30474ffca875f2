"""Bringing a tile up to date with a frame, wherever nothing covers it."""

import cv2
import numpy as np

from tgrasta_cli.arrays import Floats, Mask
from tgrasta_cli.jit import kernel
from tgrasta_cli.scene.detection import Detection
from tgrasta_cli.scene.look import Look
from tgrasta_cli.scene.palette import spread_sway
from tgrasta_cli.scene.planes import grow
from tgrasta_cli.scene.tile import AGE, CHROMA_NOISE, LAST_LUMA, LUMA_NOISE, SEEN, SWAY, Tile
from tgrasta_cli.scene.tuning import P

_MOST_LOOKS = 1000
_FORGETTING = 4  # An uncovered pixel loses its age this many times as fast as it gained it.


def learn(
    tile: Tile,
    look: Look,
    found: Detection,
    *,
    seconds: float,
    absorb_after: float,
    rng: np.random.Generator,
) -> None:
    """Learn from a frame that stands for the `seconds` since the last one learned from."""
    record, held = tile.record, grow(found.covered, P.guard)
    clear = look.visible & ~held
    # A pixel that has had few looks takes their plain mean, so that it settles quickly.
    newness = 1 / (record[SEEN] + 1)
    slow = np.maximum(newness, min(seconds / P.tn, 0.05))

    swayed = tile.palette.swayed(look.planes, found.background, record[LAST_LUMA], look.visible)
    record[SWAY] += np.where(look.visible, slow * (spread_sway(swayed) - record[SWAY]), 0)
    tile.palette.learn(look.planes, found.background, clear, min(seconds / P.tp, 0.1), rng)

    pace = P.fast
    if found.unrest < P.upset:
        pace = min(seconds / P.tb, 0.2)
        _learn_noise(record, look.planes, found.background, clear, slow, np.float32(P.clip))

    # A ghost's fainter parts were taken for shading, and go with it.
    adopted = _aged(record, look.visible, held, np.float32(seconds), np.float32(absorb_after))
    adopted |= clear & (grow(found.ghosts, 2) | grow(found.ghosts, 8) & found.changed)
    target = tile.subspace.member(found.weights)
    _blend(target, look.planes, found.background, clear, adopted, newness, np.float32(pace))
    tile.subspace.learn(target)
    record[LAST_LUMA] = look.planes[0]


@kernel
def _learn_noise(
    record: Floats, planes: Floats, background: Floats, clear: Mask, rates: Floats, clip
) -> None:
    height, width = clear.shape
    least = np.float32(4)
    for y in range(height):
        for x in range(width):
            rate = rates[y, x] * np.float32(clear[y, x] > 0)
            square, noise = (planes[0, y, x] - background[0, y, x]) ** 2, record[LUMA_NOISE, y, x]
            record[LUMA_NOISE, y, x] += rate * (min(square, clip * (noise + least)) - noise)
        for x in range(width):
            rate = rates[y, x] * np.float32(clear[y, x] > 0)
            square = (planes[1, y, x] - background[1, y, x]) ** 2
            square += (planes[2, y, x] - background[2, y, x]) ** 2
            noise = record[CHROMA_NOISE, y, x]
            record[CHROMA_NOISE, y, x] += rate * (min(square, clip * (noise + least)) - noise)


@kernel
def _aged(
    record: Floats, visible: Mask, held: Mask, seconds: np.float32, absorb_after: np.float32
) -> Mask:
    """Count the time and the looks. Returns the pixels that have been covered for too long."""
    height, width = held.shape
    overdue = np.zeros_like(held)
    for y in range(height):
        for x in range(width):
            if not visible[y, x]:
                continue
            if not held[y, x]:
                record[AGE, y, x] = max(record[AGE, y, x] - _FORGETTING * seconds, 0)
                record[SEEN, y, x] = min(record[SEEN, y, x] + 1, _MOST_LOOKS)
            elif record[AGE, y, x] < absorb_after:
                record[AGE, y, x] += seconds
            else:
                record[AGE, y, x], overdue[y, x] = 0, 255
    return overdue


@kernel
def _blend(
    target: Floats,
    planes: Floats,
    background: Floats,
    clear: Mask,
    adopted: Mask,
    newness: Floats,
    pace: np.float32,
) -> None:
    """Move `target` toward the frame. What the frame does not show still follows its light."""
    height, width = clear.shape
    for plane in range(3):
        for y in range(height):
            for x in range(width):
                shown, usual = planes[plane, y, x], background[plane, y, x]
                rate = max(max(pace, newness[y, x]), np.float32(adopted[y, x] > 0))
                goal = shown if clear[y, x] | adopted[y, x] else usual
                target[plane, y, x] += rate * (goal - target[plane, y, x])
