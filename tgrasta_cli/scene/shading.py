"""Telling a change of light, such as a shadow, from an object."""

import cv2
import numpy as np

from tgrasta_cli.arrays import Floats, Mask
from tgrasta_cli.jit import kernel
from tgrasta_cli.scene.planes import above, grow

_AGAINST, _DOUBTFUL, _NEUTRAL, _LIKELY, _FOR = 0, 64, 128, 192, 255  # Votes on being shading.
_DARK = 4.0  # Added to both sides of a ratio of lumas, which near black would be all noise.
_MOST_GAIN = 3.3  # Either way. A deeper shadow leaves too little texture to go by.
_HUE_FLOOR, _HUE_PART = 5.0, 0.1  # The colour may stray by this many levels, and this much of ΔY.
_TEXTURE = 5.0  # The least slope, in levels over two pixels, that is not noise.
_ALIKE = 0.55  # How well two slopes must agree, where 1 is the same direction and size.
_WARD, _MAJORITY = (9, 9), _NEUTRAL + 6  # The pixels that vote together, and the mean that wins.
_PENUMBRA = 4  # Pixels. A shadow's rim has an edge of its own, so it votes against.

_DEEP = 0.45  # A ground shadow is darker than this much of the ground,
_GREY = 16.0  # has less colour than this,
_RISE = 6.0  # ends where luma climbs by this much,
_LOW = 0.5  # takes up less than this much of its object's height,
_NARROWEST, _FLAT = 7, 2.5  # and is this many pixels wide, and this many times as wide as tall.
_ON_GROUND = 0.7  # Of the dark strip's height. The rest is tyres and underside.


def shading(planes: Floats, background: Floats, changed: Mask) -> Mask:
    """Changed pixels that show the same ground in another light: its hue, and its texture."""
    votes, same_hue = _vote(planes, background, changed)
    shaded = above(cv2.blur(votes, _WARD), _MAJORITY) & same_hue
    return grow(shaded, _PENUMBRA) & same_hue


def ground_shadows(planes: Floats, background: Floats, objects: Mask, visible: Mask) -> Mask:
    """The dark strips that objects stand on in sunlight, which are too deep to show texture.

    Dark trousers look the same, but they stand up, whereas a shadow lies flat.
    """
    strips = _dark_bases(planes, background, objects, visible)
    outlines, _ = cv2.findContours(strips, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    for outline in outlines:
        width = cv2.boundingRect(outline)[2]
        if width < _NARROWEST or width**2 < _FLAT * cv2.contourArea(outline):
            cv2.fillPoly(strips, [outline], 0)
    return strips


@kernel
def _vote(planes: Floats, background: Floats, changed: Mask) -> tuple[Mask, Mask]:
    height, width = changed.shape
    votes, same_hue = np.full_like(changed, _NEUTRAL), np.zeros_like(changed)
    now, usual = planes[0], background[0]
    for y in range(height):
        for x in range(width):
            if not changed[y, x]:
                continue
            gain = (now[y, x] + _DARK) / (usual[y, x] + _DARK)
            blue, red = gain * background[1, y, x], gain * background[2, y, x]
            stray = (planes[1, y, x] - blue) ** 2 + (planes[2, y, x] - red) ** 2
            allowed = (_HUE_FLOOR + _HUE_PART * abs(now[y, x] - usual[y, x])) ** 2
            if stray > allowed or not 1 / _MOST_GAIN < gain < _MOST_GAIN:
                votes[y, x] = _AGAINST
                continue
            same_hue[y, x] = 255
            left, right = max(x - 1, 0), min(x + 1, width - 1)
            up, down = max(y - 1, 0), min(y + 1, height - 1)
            seen_x, seen_y = now[y, right] - now[y, left], now[down, x] - now[up, x]
            due_x = gain * (usual[y, right] - usual[y, left])
            due_y = gain * (usual[down, x] - usual[up, x])
            seen, due = seen_x**2 + seen_y**2, due_x**2 + due_y**2
            if max(seen, due) > _TEXTURE**2:
                alike = 2 * (seen_x * due_x + seen_y * due_y) > _ALIKE * (seen + due)
                votes[y, x] = _FOR if alike else _DOUBTFUL
            elif blue**2 + red**2 > allowed:  # Smooth ground, but of a colour that tells.
                votes[y, x] = _LIKELY
    return votes, same_hue


@kernel
def _dark_bases(planes: Floats, background: Floats, objects: Mask, visible: Mask) -> Mask:
    """From the foot of each column of an object, climb for as long as it stays dark and grey."""
    height, width = objects.shape
    bases, luma = np.zeros_like(objects), planes[0]
    for foot in range(height - 1):
        for x in range(width):
            if not objects[foot, x] or objects[foot + 1, x] or not visible[foot + 1, x]:
                continue
            top = foot
            while top > 0 and objects[top - 1, x]:
                top -= 1
            y, darkest = foot, luma[foot, x]
            while y > top and luma[y, x] < darkest + _RISE:
                if planes[1, y, x] ** 2 + planes[2, y, x] ** 2 > _GREY**2:
                    break
                darkest = min(darkest, luma[y, x])
                y -= 1
            if darkest < _DEEP * background[0, foot + 1, x] and foot - y < _LOW * (foot - top):
                for row in range(foot - int(_ON_GROUND * (foot - y)), foot + 1):
                    bases[row, x] = 255
    return bases
