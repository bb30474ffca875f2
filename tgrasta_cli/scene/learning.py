"""Bringing a tile up to date with a frame, wherever nothing covers it."""

import numpy as np

from tgrasta_cli.arrays import Floats, Mask
from tgrasta_cli.jit import kernel
from tgrasta_cli.scene.detection import Detection
from tgrasta_cli.scene.look import Look
from tgrasta_cli.scene.palette import Palette, spread_sway
from tgrasta_cli.scene.planes import BURNT_OUT, above, grow
from tgrasta_cli.scene.tile import (
    AGE,
    CHROMA_NOISE,
    LAST_LUMA,
    LEAST_NOISE,
    LUMA_NOISE,
    SEEN,
    SWAY,
    Tile,
)

# For how many seconds each thing is remembered.
_PICTURE_MEMORY, _NOISE_MEMORY, _SWAY_MEMORY = 2.5, 6.0, 20.0
_LONGEST_LESSON = 0.5  # Seconds. In a time-lapse, one frame must not count for everything.
_UPSET, _UPSET_PACE = 6.0, 0.5  # Past this unrest the scene has changed, and is learned this fast.
_GUARD = 2  # Pixels around an object that are not learned either.
_STANDING = 2.0  # Seconds.
_SETTLED_LOOKS, _LIKENESS = 10, 0.25  # New light alone leaves a far higher correlation than this.
_NOISE_CLIP = np.float32(9)  # Three standard deviations: a larger miss is no noise.
_UNDIMMED = 6  # Levels. A smaller gap may be a dark frame's rounding, which more light magnifies.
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
    record, held = tile.record, grow(found.covered, _GUARD)
    upset = found.unrest > _UPSET
    if upset and _is_another_scene(tile, look):
        record[:], held[:], tile.palette = 0, 0, Palette.empty(tile.grid.size)
    uncovered = look.visible & ~held
    # Someone who has stood for a while is not learned just because one mask missed them.
    clear = uncovered & ~(found.changed & above(record[AGE], _STANDING))
    # A pixel that has had few looks takes their plain mean, so that it settles quickly.
    newness = 1 / (record[SEEN] + 1)
    lesson = min(seconds, _LONGEST_LESSON)

    swayed = tile.palette.swayed(look.planes, found.background, record[LAST_LUMA], look.visible)
    rates = np.maximum(newness, lesson / _SWAY_MEMORY) * (look.visible > 0)
    record[SWAY] += rates * (spread_sway(swayed) - record[SWAY])
    tile.palette.learn(look.planes, found.background, clear, lesson / _SWAY_MEMORY, rng)

    gap = look.planes[0] - found.background[0]
    rates = np.maximum(newness, lesson / _NOISE_MEMORY) * (clear > 0) * (record[SEEN] > 0)
    if upset:  # A gap that stays from look to look is the background's error, not noise.
        rates *= abs(look.planes[0] - record[LAST_LUMA]) > abs(gap) / 2
    _learn_noise(record, look.planes, found.background, rates)

    # Some pixels are taken as they are: what has stood for too long; ghosts, with the fainter
    # parts that passed for shading; and burnt-out white that a fall in exposure failed to dim.
    overdue = _aged(record, look.visible, held, np.float32(seconds), np.float32(absorb_after))
    ghosts = grow(found.ghosts, _GUARD) | grow(found.ghosts, 4 * _GUARD) & found.changed
    glare = above(tile.subspace.picture[0], BURNT_OUT) & above(gap, _UNDIMMED)
    adopted = overdue | uncovered & (ghosts | glare)

    pace = np.float32(_UPSET_PACE if upset else lesson / _PICTURE_MEMORY)
    target = tile.subspace.member(found.weights)
    _blend(target, look.planes, found.background, clear, adopted, newness, pace)
    tile.subspace.learn(target)
    record[LAST_LUMA] = look.planes[0]


def _is_another_scene(tile: Tile, look: Look) -> bool:
    """Whether a frame bears no likeness to a settled tile: a cut that no tracker announced."""
    settled = (look.visible > 0) & (tile.record[SEEN] > _SETTLED_LOOKS)
    if settled.mean() < 1 / 2:
        return False
    shown, learned = look.planes[0][settled], tile.subspace.picture[0][settled]
    (shown_variance, shared), (_, learned_variance) = np.cov(shown, learned, bias=True)
    return bool(shared < _LIKENESS * np.sqrt(shown_variance * learned_variance))


@kernel
def _learn_noise(record: Floats, planes: Floats, background: Floats, rates: Floats) -> None:
    height, width = rates.shape
    squares = np.empty(width, np.float32)
    for kind, first, end in ((LUMA_NOISE, 0, 1), (CHROMA_NOISE, 1, 3)):
        for y in range(height):
            squares.fill(0)
            for plane in range(first, end):
                for x in range(width):
                    squares[x] += (planes[plane, y, x] - background[plane, y, x]) ** 2
            for x in range(width):
                noise = record[kind, y, x]
                square = min(squares[x], _NOISE_CLIP * (noise + LEAST_NOISE))
                record[kind, y, x] += rates[y, x] * (square - noise)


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
