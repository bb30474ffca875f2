"""Telling a backdrop without texture, such as a wall or the sky, from a scene that can be aligned.

On such a backdrop the only texture belongs to what moves, so aligning would follow that.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from tgrasta_cli.arrays import Floats, Image, white_level
from tgrasta_cli.settings import Size
from tgrasta_cli.tracking.params import TrackingParams
from tgrasta_cli.tracking.pyramid import largest_detail, shrunk_grey

_THUMBNAIL = Size(128, 96)
_ALIKE, _NO_DETAIL = 8, 3.5  # Grey levels.
_DARK = 32  # A darker one is more likely a covered lens, or a video that has yet to begin.


def thumbnail(image: Image) -> Floats:
    """In 8-bit levels, whatever the depth of the image."""
    return shrunk_grey(image, _THUMBNAIL) * np.float32(255 / white_level(image.dtype))


def is_textureless(thumbnails: Sequence[Floats], params: TrackingParams) -> bool:
    """Whether frames, just as they lie, nearly all show one picture with nothing in it."""
    if not thumbnails:
        return False
    usual = np.median(thumbnails, axis=0)
    shares = (np.abs(np.array(thumbnails) - usual) < _ALIKE).mean(axis=(1, 2))
    plain = np.quantile(shares, 0.2) > params.textureless_share and cv2.mean(usual)[0] > _DARK
    return bool(plain and largest_detail(usual) <= _NO_DETAIL)
