"""A background, drawn at any size and from any viewpoint."""

from typing import Any, NamedTuple, Self

import cv2
import numpy as np

from tgrasta_cli.arrays import Floats, Image, Matrix, white_level
from tgrasta_cli.background.detail import Detail
from tgrasta_cli.background.grid import Grid
from tgrasta_cli.background.planes import GREEN, Levels, from_planes
from tgrasta_cli.geometry.warp import warp
from tgrasta_cli.settings import Size


class Style(NamedTuple):
    """The form that an input's pixels take."""

    channels: int
    dtype: np.dtype[Any]

    @classmethod
    def of(cls, image: Image) -> Self:
        return cls(image.shape[2] if image.ndim == 3 else 1, image.dtype)

    def black(self, size: Size) -> Image:
        shape = size[::-1] if self.channels == 1 else (*size[::-1], 3)
        return self.convert(np.zeros(shape, np.float32))

    def convert(self, picture: Floats) -> Image:
        """From grey or BGR floats."""
        white = white_level(self.dtype)
        if self.dtype.kind != "f":
            picture = np.rint(picture.clip(0, white))
        image = picture.astype(self.dtype)
        if self.channels == 4:
            return np.dstack([image, np.full(image.shape[:2], white, self.dtype)])
        return image


class Picture(NamedTuple):
    grid: Grid
    planes: Floats
    levels: Levels
    detail: Detail | None  # On the same grid.

    @property
    def brightness(self) -> float:
        return float(abs(self.planes[GREEN, ::8, ::8]).mean()) + 1

    def draw(self, to_scene: Matrix, size: Size, style: Style) -> Image:
        """Ground that was never seen repeats the nearest that was."""
        picture = from_planes(self.planes, self.levels, grey=style.channels == 1)
        to_picture = np.linalg.inv(self.grid.to_scene) @ to_scene
        if detail := self.detail:
            soft = cv2.resize(picture, detail.size, interpolation=cv2.INTER_LINEAR)
            picture = np.asarray(cv2.scaleAdd(detail.pixels, self.brightness, soft), np.float32)
            to_picture = np.linalg.inv(detail.to_grid) @ to_picture
        return warp(style.convert(picture), to_picture, size, border=cv2.BORDER_REPLICATE)
