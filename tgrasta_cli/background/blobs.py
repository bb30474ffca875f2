"""Connected regions of changed pixels: which are objects, which ghosts, and which clutter."""

import cv2
import numpy as np
from numpy.typing import NDArray

from tgrasta_cli.arrays import Doubles, Floats, Image, Mask
from tgrasta_cli.background.model import CONFIRMED
from tgrasta_cli.background.params import BackgroundParams
from tgrasta_cli.jit import kernel

_ACROSS = 2  # An outline's contrast is measured between pixels this far to either side.
_STILL = 0.7  # The share of a ghost that does not change.
_OVERLAP = 0.3  # Of a blob, with one of the frame before, for the two to be the same thing.
_SWAYING = 12  # Levels.
_THICKER, _THICK = 1.8, 6.0  # An object's half width: against the clutter's, and in pixels.


class Blobs:
    """The regions of a `mask` that have at least `min_area` pixels, of which one is `strong`."""

    def __init__(self, mask: Mask, min_area: float = 0, strong: Mask | None = None) -> None:
        self._mask, self._pixels = mask, np.flatnonzero(mask > 0)
        self._count, labels = cv2.connectedComponents(mask, ltype=cv2.CV_32S)
        self._labels = np.asarray(labels, np.int32)
        self._members = self._labels.take(self._pixels).astype(np.intp)
        self._areas = np.bincount(self._members, minlength=self._count)
        self._large = self._areas >= max(min_area, 1)
        if strong is not None:
            self._large &= self._sum(strong.take(self._pixels)) > 0

    def large(self) -> Mask:
        return self._paint(255 * self._large)

    def ghosts(
        self, planes: Floats, background: Floats, still: Mask, params: BackgroundParams
    ) -> Mask:
        """The places that something has left.

        They are `still`, and their outline is an edge in the background but not in the frame.
        """
        resting = self._large & (self._sum(still.take(self._pixels) > 0) > _STILL * self._areas)
        if not resting.any():
            return np.zeros_like(self._mask)
        shown, stored = sums = np.zeros((2, self._count), np.float32)
        _outline_contrast(self._labels, planes, background, sums)
        return self._paint(255 * (resting & (shown < params.ghost_contrast * stored)))

    def without_clutter(
        self, before: Mask, variance: Floats, params: BackgroundParams
    ) -> tuple[Mask, Mask]:
        """The objects, and each blob's persistence, given the persistence `before`.

        Rain, snow and glitter make many thin blobs that last one frame. Among those, an object
        must be thicker than they are, or have lasted. Where the `variance` says that the scenery
        sways, it must be thick.
        """
        earlier = before.take(self._pixels)
        overlap = self._sum(earlier > 0)
        inherited = self._sum(earlier) / np.maximum(overlap, 1)
        lasted = np.where(overlap > _OVERLAP * self._areas, np.rint(inherited) + 1, 1)
        kept = self._large.copy()
        new = kept & (lasted == 1)
        swaying = kept & (self._sum(variance.take(self._pixels)) > _SWAYING**2 * self._areas)
        if swaying.any() or new.sum() >= params.clutter_blobs:
            inward = cv2.distanceTransform(self._mask, cv2.DIST_L2, 3).take(self._pixels)
            radii = np.zeros(self._count, np.float32)
            np.maximum.at(radii, self._members, inward)
            clutter = np.sort(radii * new)[-min(params.clutter_blobs, self._count)]
            thicker = (radii > _THICKER * clutter) & ((lasted > 1) | (clutter == 0))
            kept &= thicker | (radii > 2 * _THICK) | (lasted >= CONFIRMED)
            kept &= (radii > _THICK) | ~swaying
        return self._paint(255 * kept), self._paint(np.minimum(lasted, CONFIRMED))

    def _sum(self, values: Image) -> Doubles:
        return np.bincount(self._members, values, self._count).astype(float)

    def _paint(self, values: Image) -> Mask:
        painted = np.zeros_like(self._mask)
        painted.put(self._pixels, values.astype(np.uint8).take(self._members))
        return painted


def filled(objects: Mask, closing: int, max_hole: float) -> Mask:
    """With cracks closed and holes filled, where an object happens to match its background.

    `closing` and `max_hole` are as in `BackgroundParams`.
    """
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * closing + 1,) * 2)
    whole = np.asarray(cv2.morphologyEx(objects, cv2.MORPH_CLOSE, disc), np.uint8)
    outlines, family = cv2.findContours(whole, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    areas = [cv2.contourArea(outline) for outline in outlines]
    for index, outline in enumerate(outlines):
        parent = family[0, index, 3]
        if parent >= 0 and areas[index] < max_hole * areas[parent]:
            cv2.fillPoly(whole, [outline], 255)
    return whole


@kernel
def _outline_contrast(
    labels: NDArray[np.int32], planes: Floats, background: Floats, sums: Floats
) -> None:
    """For each blob, sum the step across its outline: in the frame, and in the background."""
    height, width = labels.shape
    for y in range(_ACROSS, height - _ACROSS):
        for x in range(_ACROSS, width - _ACROSS):
            label = labels[y, x]
            if not label:
                continue
            for down, right in ((0, 1), (1, 0), (0, -1), (-1, 0)):
                if labels[y + down, x + right]:
                    continue
                for plane, inward in np.ndindex(3, _ACROSS + 1):  # A thin blob has no inside.
                    inner = plane, y - inward * down, x - inward * right
                    outer = plane, y + _ACROSS * down, x + _ACROSS * right
                    sums[0, label] += abs(planes[inner] - planes[outer])
                    sums[1, label] += abs(background[inner] - background[outer])
