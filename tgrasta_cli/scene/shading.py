"""Telling a change of light, such as a shadow, from an object."""

import cv2
import numpy as np

from tgrasta_cli.arrays import Floats, Mask
from tgrasta_cli.jit import kernel
from tgrasta_cli.scene.tuning import P


def shading(planes: Floats, background: Floats, changed: Mask, record) -> Mask:
    votes, tinted = _votes(planes, background, changed, np.array([P.smin, P.sc0, P.sc1, P.sg, P.scos, P.sflat], np.float32))
    return cv2.compare(cv2.blur(votes, (P.sw, P.sw)), 128 + P.sv, cv2.CMP_GT) & tinted


@kernel
def _votes(planes, background, changed, terms):
    smin, sc0, sc1, sg, scos, sflat = terms
    height, width = changed.shape
    votes = np.full((height, width), 128, np.uint8)
    tinted = np.zeros((height, width), np.uint8)
    for y in range(height):
        for x in range(width):
            if not changed[y, x]:
                continue
            ratio = (planes[0, y, x] + 4) / (background[0, y, x] + 4)
            blue, red = ratio * background[1, y, x], ratio * background[2, y, x]
            stray = (planes[1, y, x] - blue) ** 2 + (planes[2, y, x] - red) ** 2
            allowed = (sc0 + sc1 * abs(planes[0, y, x] - background[0, y, x])) ** 2
            if stray > allowed or not smin < ratio < 1 / smin:
                votes[y, x] = 0
                continue
            tinted[y, x] = 255
            left, right, up, down = max(x - 1, 0), min(x + 1, width - 1), max(y - 1, 0), min(y + 1, height - 1)
            ax, ay = planes[0, y, right] - planes[0, y, left], planes[0, down, x] - planes[0, up, x]
            bx = ratio * (background[0, y, right] - background[0, y, left])
            by = ratio * (background[0, down, x] - background[0, up, x])
            a, b = ax * ax + ay * ay, bx * bx + by * by
            if max(a, b) > sg * sg:
                votes[y, x] = 255 if 2 * (ax * bx + ay * by) > scos * (a + b) else 64
            elif blue * blue + red * red > allowed:
                votes[y, x] = 192
            else:
                votes[y, x] = 128 + sflat
    return votes, tinted
