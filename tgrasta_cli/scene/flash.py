"""Frames that a burst of light has partly burnt out, so that no gain explains them."""

import numpy as np

from tgrasta_cli.scene.detection import Detection
from tgrasta_cli.scene.look import Look
from tgrasta_cli.scene.planes import BURNT_OUT, grow
from tgrasta_cli.scene.subspace import Indices
from tgrasta_cli.scene.tile import LAST_LUMA, SEEN, Tile

LONGEST_FLASH = 0.5  # Seconds without a lesson. Light that stays longer has been switched on.

_NEWLY_BURNT = 0.02  # The share of the frame that must have turned white.
_BRIGHTER, _MOST = 1.15, 0.75  # Most of the rest must brighten too, or it is just a white van.
_STEP = 4  # Pixels that an object may move from one frame to the next.


def is_dazzled(tile: Tile, look: Look, probes: Indices) -> bool:
    """Whether the light has leapt since the last lesson, and turned part of the scene white."""
    shown, before = look.planes[0].take(probes), tile.record[LAST_LUMA].take(probes)
    burnt = shown > BURNT_OUT
    brighter = shown > _BRIGHTER * before
    if np.count_nonzero(burnt & brighter) < _NEWLY_BURNT * len(probes):
        return False
    judged = (look.visible.take(probes) > 0) & (tile.record[SEEN].take(probes) > 0)
    white, rest = judged & burnt & brighter, judged & ~burnt
    whitened = white.sum() > _NEWLY_BURNT * judged.sum()
    return bool(whitened and brighter[rest].sum() >= _MOST * rest.sum())


def carried_over(found: Detection, tile: Tile) -> Detection:
    """Only the objects that were there before the flash: whatever is new may be its doing."""
    near = grow(tile.covered, _STEP)
    return found._replace(covered=found.covered & near, foreground=found.foreground & near)
