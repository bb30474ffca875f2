"""Telling a label image, whose numbers name objects and must not be mixed, from a picture."""

import numpy as np

from tgrasta_cli.arrays import Image

_PROBED_ROWS = 128
_MOST_SHADING = 0.25  # Share of the steps. Labels have some where they are one pixel wide.
_SHADE = 2  # Counts. A larger step between two flat areas is not one of a smooth gradient.


def is_label_image(pixels: Image) -> bool:
    """Whether whole numbers lie in flat areas with sharp edges, some of them on zeros."""
    if pixels.ndim > 2:
        return False
    rows = pixels[:: 1 + len(pixels) // _PROBED_ROWS].astype(np.float32)
    marked = rows != 0
    if marked.all() or not marked.any() or (rows != rows.round()).any():
        return False
    steps = np.abs(np.diff(rows))
    edges = steps > 0
    shading = (steps <= _SHADE) & marked[:, 1:] & marked[:, :-1]
    shading[:, 1:] |= edges[:, :-1]  # A slope, or noise, steps again at the next pixel.
    return bool(np.count_nonzero(edges & shading) < _MOST_SHADING * np.count_nonzero(edges))
