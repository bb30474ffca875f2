"""Figures: labelled rows of small pictures."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import cv2
import numpy as np

from tgrasta_cli.arrays import Image
from tgrasta_cli.geometry.maps import size_of

_WIDTH = 1500  # Pictures are enlarged by whole steps, to about this in all.
_GAP, _CAPTION = 3, 26  # Pixels.
_WHITE = (255, 255, 255)


def average(pictures: Sequence[Image]) -> Image:
    mean: Image = np.mean(pictures, axis=0).round().astype(np.uint8)
    return mean


def save_sheet(rows: Mapping[str, Sequence[Image]], path: Path) -> str:
    """Write rows of as many BGR pictures of one size, and return the Markdown that shows them."""
    strips = []
    for label, pictures in rows.items():
        zoom = max(1, round(_WIDTH / len(pictures) / size_of(pictures[0]).width))
        tiles = [picture.repeat(zoom, axis=0).repeat(zoom, axis=1) for picture in pictures]
        strip = np.hstack([_bordered(tile, 0, _GAP) for tile in tiles])
        strip = _bordered(strip, _CAPTION, 0)
        cv2.putText(strip, label, (2, _CAPTION - 7), cv2.FONT_HERSHEY_SIMPLEX, 0.55, (0, 0, 0))
        strips.append(strip)
    cv2.imwrite(str(path), np.vstack(strips))
    return f"![{', '.join(rows)}]({path.name})"


def _bordered(picture: Image, top: int, right: int) -> Image:
    return cv2.copyMakeBorder(picture, top, 0, 0, right, cv2.BORDER_CONSTANT, value=_WHITE)
