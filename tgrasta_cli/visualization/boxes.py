"""Drawing objects' boxes and ids on a frame."""

from collections.abc import Sequence

import cv2
import numpy as np

from tgrasta_cli.arrays import Image, white_level
from tgrasta_cli.background.objects import ObjectBox

# Okabe and Ito's colours, which most colour-blind people can tell apart, as BGR.
_COLOURS = np.array(
    [(0, 159, 230), (233, 180, 86), (115, 158, 0), (66, 228, 240), (0, 94, 213), (167, 121, 204)]
)
_LINES_ACROSS = 320  # A frame is this many lines wide, so that they survive being shrunk.


def with_boxes(image: Image, found: Sequence[ObjectBox]) -> Image:
    """A frame of any depth with each box drawn on it, under its id."""
    if not found:
        return image
    line, layer = max(round(image.shape[1] / _LINES_ACROSS), 1), np.zeros(image.shape[:2], np.uint8)
    for it in found:
        x, y, width, height = map(int, it.box)
        colour, above = 1 + it.id % len(_COLOURS), max(y - 2 * line, 10 * line)
        cv2.rectangle(layer, (x, y), (x + width - 1, y + height - 1), colour, line)
        label = np.zeros_like(layer)
        cv2.putText(label, str(it.id), (x, above), cv2.FONT_HERSHEY_SIMPLEX, 0.4 * line, 255, line)
        layer[label > 127] = colour
    drawn = cv2.cvtColor(image, cv2.COLOR_GRAY2BGR) if image.ndim == 2 else image[..., :3].copy()
    # Deep pictures seldom fill their type, and are shown by their brightest pixel.
    white = white_level(image.dtype) if image.dtype == np.uint8 else float(drawn.max())
    drawn[layer > 0] = _COLOURS[layer[layer > 0] - 1] * (white / 255)
    return drawn
