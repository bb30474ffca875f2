"""Telling a shadow or a pool of light from an object."""

import cv2
import numpy as np

from tgrasta_cli.arrays import Floats, Indices, Mask
from tgrasta_cli.background.params import BackgroundParams
from tgrasta_cli.background.planes import GREEN, above, dilate
from tgrasta_cli.background.texture import DARK, SLOPE_PER_VARIANCE, compare_texture
from tgrasta_cli.geometry.maps import size_of
from tgrasta_cli.jit import kernel

_MOST_GAIN = 3.3  # Either way. A deeper shadow leaves too little texture to go by.
_HUE_NOISE = np.float32(7)  # Levels.
_PENUMBRA = 4  # Pixels. A shadow's rim is an edge that the background lacks.
_VOTERS, _MAJORITY = (5, 5), 0.1  # Every other pixel votes. This mean wins.
_AGAINST = 0.5  # The weight of a texture that differs, which a rim always does.
_DEEP = 0.75  # A shadow on flat ground leaves less than this much of the light.
_ON_GROUND = 0.7  # Of the dark strip under an object. The rest is tyres and underside.


def same_hue_gains(
    planes: Floats, background: Floats, where: Mask, params: BackgroundParams
) -> Floats:
    """The frame's brightness over the background's, `where` asked; 0 if the hue has changed."""
    gains = np.zeros(where.shape, np.float32)
    rows = planes.reshape(3, -1), background.reshape(3, -1)
    _gains(*rows, np.flatnonzero(where > 0), np.float32(params.shadow_hue), gains.ravel())
    return gains


def relit(
    planes: Floats,
    background: Floats,
    gains: Floats,
    variance: Floats,
    changed: Mask,
    params: BackgroundParams,
) -> Mask:
    """The pixels that show the same ground in another light: its hue, and its texture."""
    same_hue = np.asarray(
        cv2.inRange(gains, np.array(1 / _MOST_GAIN), np.array(_MOST_GAIN)), np.uint8
    )
    if not cv2.countNonZero(same_hue):
        return same_hue
    rows, columns = np.divmod(np.flatnonzero(same_hue[::2, ::2] > 0), (gains.shape[1] + 1) // 2)
    pixels = 2 * (rows * gains.shape[1] + columns)
    mismatch, energy = compare_texture(planes[GREEN], background[GREEN], pixels)
    noise = SLOPE_PER_VARIANCE * variance.take(pixels)
    excess = mismatch - energy / (1 + params.texture_match)
    # Each pixel votes, since a single match may be chance. A new hue counts against.
    votes = (changed & ~same_hue)[::2, ::2] * np.float32(-1 / 255)
    votes[rows, columns] = (excess < 0) * (energy > noise) - _AGAINST * (excess > noise + 4)
    won = above(cv2.blur(votes, _VOTERS), _MAJORITY)
    seeds = cv2.resize(won, size_of(gains), interpolation=cv2.INTER_NEAREST)
    return dilate(np.asarray(seeds, np.uint8), _PENUMBRA + 1) & same_hue


def ground_shadows(gains: Floats, objects: Mask, visible: Mask, params: BackgroundParams) -> Mask:
    """The even, dark strips that `objects` stand on in sunlight, which may show no texture.

    Dark trousers look the same, but they stand up, whereas a shadow lies flat.
    """
    strips = np.zeros_like(objects)
    _dark_bases(gains, objects, visible, np.float32(params.shadow_flatness), strips)
    outlines, _ = cv2.findContours(strips, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    casters = dilate(objects & ~dilate(strips, 1), 2)
    for outline in outlines:
        x, y, width, height = cv2.boundingRect(outline)
        box = np.s_[y : y + height, x : x + width]
        flat = width > _PENUMBRA + 2 and width**2 > params.shadow_aspect * cv2.countNonZero(
            strips[box]
        )
        if not (flat and casters[box].any()):  # With nothing to cast it, it is a dark object.
            cv2.fillPoly(strips, [outline], 0)
    return strips


@kernel
def _gains(
    planes: Floats, background: Floats, pixels: Indices, hue: np.float32, gains: Floats
) -> None:
    third = np.float32(1 / 3)
    for i in pixels:
        shown = (planes[0, i] + planes[1, i] + planes[2, i]) * third + DARK
        usual = (background[0, i] + background[1, i] + background[2, i]) * third + DARK
        gain, stray = shown / usual, np.float32(0)
        for plane in range(3):
            stray += (planes[plane, i] + DARK - gain * (background[plane, i] + DARK)) ** 2
        gains[i] = gain if np.sqrt(stray) < _HUE_NOISE + hue * abs(shown - usual) else 0


@kernel
def _dark_bases(
    gains: Floats, objects: Mask, visible: Mask, flatness: np.float32, bases: Mask
) -> None:
    """From the foot of each column of an object, climb for as long as it stays evenly dark."""
    height, width = objects.shape
    for foot in range(height - 1):
        for x in range(width):
            if not objects[foot, x] or objects[foot + 1, x] or not visible[foot + 1, x]:
                continue
            y, darkest = foot, gains[foot, x]
            while y >= 0 and objects[y, x] and 0 < gains[y, x] < darkest + flatness:
                darkest = min(darkest, gains[y, x])
                y -= 1
            rim = y
            while rim >= 0 and rim >= y - _PENUMBRA and objects[rim, x] and gains[rim, x] > 0:
                rim -= 1
            under_object = rim >= 0 and objects[rim, x] > 0
            top = foot - int(_ON_GROUND * (foot - y)) if under_object else rim
            for row in range(top + 1, foot + 1 if darkest < _DEEP else 0):
                bases[row, x] = 255
