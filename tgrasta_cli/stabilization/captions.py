"""Finding a burned-in clock or caption, and telling its lettering from the scene behind it."""

from typing import NamedTuple

import cv2
import numpy as np

from tgrasta_cli.arrays import Flags, Image, Matrix
from tgrasta_cli.geometry.maps import apply, corners, resizing
from tgrasta_cli.geometry.warp import warp
from tgrasta_cli.settings import Size
from tgrasta_cli.stabilization.greys import reduced_size, to_grey
from tgrasta_cli.stabilization.params import OverlayParams

_PIXELS = 600_000  # Lettering stays legible at this size.
_LEAST_SHIFT = 1.5  # Pixels. Under a smaller one, the scene's own edges seem to stay put too.
_LEAST_COMPARISONS = 5
_LEAST_LETTERING = 40  # Pixels of edge: about two letters.
_INK = 40  # Grey levels within which a pixel is of the lettering's own.
_NEIGHBOURS = np.ones((3, 3), np.uint8)


class Caption(NamedTuple):
    x: int
    y: int
    fixed: Flags  # Over its box: the pixels that never change.
    ink: int  # The grey level of its lettering.

    @property
    def region(self) -> tuple[slice, slice]:
        height, width = self.fixed.shape
        return slice(self.y, self.y + height), slice(self.x, self.x + width)

    def lettering(self, image: Image) -> Flags:
        """Over its box, what belongs to it in this frame, with any outline."""
        inked = cv2.absdiff(to_grey(image[self.region]), np.array([float(self.ink)])) < _INK
        outline = 1 + len(inked) // 24
        return cv2.dilate((inked | self.fixed).view(np.uint8), _NEIGHBOURS, iterations=outline) > 0


class CaptionFinder:
    """Compares frames between which the camera moved, for sharp edges that did not."""

    def __init__(self, size: Size, params: OverlayParams) -> None:
        self._frame, self._size, self._params = size, reduced_size(size, _PIXELS), params
        self._earlier: Image | None = None
        self._stayed, self._contradicted = np.zeros((2, *self._size[::-1]), np.uint16)
        self._comparisons = 0

    def add(self, image: Image, since: Matrix) -> bool:
        """Take a frame, unless the map to it from the last one taken moves too little."""
        scale = resizing(self._frame, self._size)
        to_earlier, outline = scale @ np.linalg.inv(scale @ since), corners(self._size)
        moved = np.linalg.norm(apply(to_earlier, outline) - outline, axis=1).mean() > _LEAST_SHIFT
        if self._earlier is not None and not moved:
            return False
        grey, params = to_grey(image, self._size), self._params
        if self._earlier is not None:
            contrast = cv2.morphologyEx(grey, cv2.MORPH_GRADIENT, _NEIGHBOURS)
            stayed = cv2.absdiff(grey, self._earlier) <= np.maximum(contrast // 8, params.flatness)
            if_moving = warp(self._earlier, to_earlier, self._size, border=cv2.BORDER_REPLICATE)
            unlike = cv2.absdiff(grey, if_moving) > contrast // 3
            self._stayed += stayed
            self._contradicted += stayed & unlike & (contrast > params.contrast)
            self._comparisons += 1
        self._earlier = grey
        return True

    def captions(self, within: tuple[slice, slice]) -> list[Caption]:
        """Those that lie `within` a part of the frame."""
        if self._comparisons < _LEAST_COMPARISONS or self._earlier is None:
            return []
        params, (width, height) = self._params, self._frame
        stayed: Image = self._stayed >= params.steady_share * self._comparisons
        sure: Image = stayed & (self._contradicted > self._comparisons / 2)
        stayed, sure, grey = (
            cv2.resize(it.view(np.uint8), self._frame, interpolation=cv2.INTER_NEAREST)
            for it in (stayed, sure, self._earlier)
        )
        zoom = width // self._size.width
        inside: Image = np.zeros((height, width), np.uint8)
        inside[within] = 1
        sure = sure * cv2.erode(
            inside, _NEIGHBOURS, iterations=3 * zoom
        )  # A bar's edge stays put too.
        sure[cv2.blur(sure * np.uint8(255), (7 * zoom,) * 2) < 36] = 0  # Letters are not lone dots.
        line = np.ones((8 * zoom + 1, 2 * round(params.line_reach * width) + 1), np.uint8)
        _, _, boxes, _ = cv2.connectedComponentsWithStats(cv2.dilate(sure, line) * inside)
        found = []
        for x, y, across, down, _ in np.asarray(boxes)[1:].tolist():
            region = np.s_[y : y + down, x : x + across]
            if len(edges := grey[region][sure[region] > 0]) >= _LEAST_LETTERING * zoom**2:
                found.append(Caption(x, y, stayed[region] > 0, _ink(edges, grey[region])))
        area = sum(caption.fixed.size for caption in found)
        return found if area < params.max_caption_area * width * height else []


def _ink(edges: Image, box: Image) -> int:
    """Of the lightest and the darkest level along the lettering, the one less like its ground."""
    dark, light = np.percentile(edges, (5, 95))
    return int(light if light - np.median(box) >= np.median(box) - dark else dark)
