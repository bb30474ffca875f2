"""Bringing a tile up to date with a frame."""

import cv2
import numpy as np

from tgrasta_cli.jit import kernel
from tgrasta_cli.scene.detection import Detection
from tgrasta_cli.scene.look import Look
from tgrasta_cli.scene.planes import grow
from tgrasta_cli.scene.tile import AGE, CHROMA_NOISE, LUMA_NOISE, SEEN, Tile
from tgrasta_cli.scene.tuning import P


def learn(tile: Tile, look: Look, found: Detection, seconds: float, absorb_after: float) -> None:
    terms = np.array([min(seconds / P.tb, .2), min(seconds / P.tn, .05), seconds, absorb_after, P.clip], np.float32)
    target = _blend(look.planes, look.visible, found.background, grow(found.foreground, P.guard), grow(found.ghosts, 2), tile.record, terms)
    tile.subspace.learn(target)


@kernel
def _blend(planes, visible, background, held, ghosts, record, terms):
    pace, noise_pace, seconds, absorb_after, clip = terms
    height, width = visible.shape
    target = background.copy()
    for y in range(height):
        for x in range(width):
            if not visible[y, x]:
                continue
            seen = record[SEEN, y, x]
            luma = planes[0, y, x] - background[0, y, x]
            blue = planes[1, y, x] - background[1, y, x]
            red = planes[2, y, x] - background[2, y, x]
            if held[y, x]:
                rate = 1.0 if record[AGE, y, x] >= absorb_after else 0.0
                record[AGE, y, x] += seconds
            elif ghosts[y, x]:
                rate = 0.5
            else:
                record[AGE, y, x] = max(record[AGE, y, x] - 4 * seconds, 0)
                record[SEEN, y, x] = min(seen + 1, 1000)
                rate = max(pace, 1 / (seen + 1))
                share = max(noise_pace, 1 / (seen + 1))
                noise = record[LUMA_NOISE, y, x]
                record[LUMA_NOISE, y, x] += share * (min(luma * luma, clip * (noise + 4)) - noise)
                noise = record[CHROMA_NOISE, y, x]
                record[CHROMA_NOISE, y, x] += share * (min(blue * blue + red * red, clip * (noise + 4)) - noise)
            target[0, y, x] += rate * luma
            target[1, y, x] += rate * blue
            target[2, y, x] += rate * red
    return target
