"""What belongs to the frame and not to the scene, and so must not be moved: bars and captions."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from tgrasta_cli.arrays import Flags, Image, Matrix
from tgrasta_cli.geometry.maps import size_of
from tgrasta_cli.settings import Box, Size
from tgrasta_cli.stabilization.bars import BarFinder
from tgrasta_cli.stabilization.captions import Caption, CaptionFinder
from tgrasta_cli.stabilization.greys import to_grey
from tgrasta_cli.stabilization.params import OverlayParams

_SAMPLE_GROWTH = 5  # The gap between samples is this part of the frames so far.


@dataclass(frozen=True, slots=True)
class Overlay:
    frame: Size
    picture: Box  # What lies within the bars, in whole pixels.
    captions: Sequence[Caption] = ()

    @classmethod
    def none(cls, size: Size) -> "Overlay":
        return cls(size, Box(0, 0, *size))

    def __bool__(self) -> bool:
        return self.size != self.frame or bool(self.captions)

    @property
    def size(self) -> Size:
        return Size(int(self.picture.width), int(self.picture.height))

    @property
    def region(self) -> tuple[slice, slice]:
        x, y, width, height = map(int, self.picture)
        return slice(y, y + height), slice(x, x + width)

    def covered(self) -> Flags:
        """The pixels of the frame that may not show the scene."""
        covered = np.ones(self.frame[::-1], bool)
        covered[self.region] = False
        for caption in self.captions:
            covered[caption.region] = True
        return covered

    def scene(self, image: Image) -> Image:
        """The picture within the bars, with any lettering painted out."""
        if not self:
            return image
        scene = image.copy() if self.captions else image
        for caption in self.captions:
            _paint_out(scene[caption.region], caption.lettering(image))
        return scene[self.region]

    def laid_over(self, scene: Image, image: Image) -> Image:
        """A frame with the bars and lettering of `image`, around and over another `scene`."""
        if not self:
            return scene
        frame = image.copy()
        frame[self.region] = scene
        for caption in self.captions:
            lettering = caption.lettering(image)
            frame[caption.region][lettering] = image[caption.region][lettering]
        return frame


class OverlayFinder:
    """Looks at a thinning sample of one shot's frames."""

    def __init__(self, size: Size, *, captions: bool, params: OverlayParams) -> None:
        self._size, self._bars = size, BarFinder(size, params)
        self._captions = CaptionFinder(size, params) if captions else None
        self._frames, self._due, self._since, self._uniform = 0, 0, np.eye(3), True

    def add(self, image: Image, step: Matrix) -> None:
        """Take the next aligned frame, with the map from the one before to it."""
        self._frames += 1
        self._since = step @ self._since
        self._uniform &= size_of(image) == self._size
        if self._frames < self._due or not self._uniform:
            return
        self._due = self._frames + 1 + self._frames // _SAMPLE_GROWTH
        self._bars.add(to_grey(image))
        if not self._captions or self._captions.add(image, self._since):
            self._since = np.eye(3)

    def overlay(self) -> Overlay:
        if not self._uniform:
            return Overlay.none(self._size)
        bars = Overlay(self._size, self._bars.picture())
        captions = self._captions.captions(bars.region) if self._captions else []
        return Overlay(self._size, bars.picture, captions)


def _paint_out(pixels: Image, hidden: Flags) -> None:
    """Replace the `hidden` pixels by a blur of the others, at any depth, unlike `cv2.inpaint`."""
    known = (~hidden).astype(np.float32).reshape(hidden.shape + (1,) * (pixels.ndim - 2))
    total, weight = np.zeros(pixels.shape, np.float32), np.full_like(known, 1e-12)
    for reach, worth in (5, 1.0), (15, 1e-1), (45, 1e-2), (2 * max(hidden.shape), 1e-4):
        total += worth * cv2.blur(pixels * known, (reach, reach)).reshape(pixels.shape)
        weight += worth * cv2.blur(known, (reach, reach)).reshape(known.shape)
    pixels[hidden] = (total / weight)[hidden]
