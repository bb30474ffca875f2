"""Laying pictures of any size and depth side by side, each under its label."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from tgrasta_cli.arrays import Image, white_level
from tgrasta_cli.settings import Size

_PAPER, _INK = 24, (235, 235, 235)
_BACKDROP = 200  # Behind what is transparent: most things that move are darker.
_GAP = 4
_LOWEST_CELL = 200  # Thumbnails are enlarged to this height.
_CELL_ASPECTS = (0.55, 3.0)  # A narrower cell has no room for a label.
_FONT = cv2.FONT_HERSHEY_SIMPLEX


class Strip:
    """A row of cells, shaped for the `first` pictures. Later ones are scaled to fit them."""

    def __init__(
        self,
        labels: Sequence[str],
        first: Sequence[Image],
        largest: Size,
        pixel_aspect: float = 1.0,
    ) -> None:
        self._pixel_aspect = pixel_aspect
        shapes = [pixel_aspect * panel.shape[1] / panel.shape[0] for panel in first]
        aspects = np.clip(shapes, *_CELL_ASPECTS)
        wanted = max(_LOWEST_CELL, *(len(panel) for panel in first))
        room = largest.width - _GAP * (len(first) - 1)
        height = _even(min(wanted, largest.height, room / aspects.sum()))
        self._cells = [Size(_even(height * aspect), height) for aspect in aspects]
        edges = np.cumsum([0, *(cell.width + _GAP for cell in self._cells)]).tolist()
        self._lefts, self._top = edges[:-1], _even(max(22, height / 14))
        self.size = Size(edges[-1] - _GAP, self._top + height)
        self._blank = np.full((self.size.height, self.size.width, 3), _PAPER, np.uint8)
        for label, left, cell in zip(labels, self._lefts, self._cells, strict=True):
            _write_label(self._blank[: self._top, left : left + cell.width], label)
        self._darkest, self._brightest = 0.0, 1.0

    def compose(self, panels: Sequence[Image]) -> Image:
        """One 8-bit BGR picture of them all."""
        fitted = [
            _fit(panel, cell, self._pixel_aspect)
            for panel, cell in zip(panels, self._cells, strict=True)
        ]
        for panel in fitted:
            self._widen_levels(panel)
        strip = self._blank.copy()
        for panel, left, cell in zip(fitted, self._lefts, self._cells, strict=True):
            height, width = panel.shape[:2]
            x, y = left + (cell.width - width) // 2, self._top + (cell.height - height) // 2
            strip[y : y + height, x : x + width] = self._to_bgr(panel)
        return strip

    def _widen_levels(self, panel: Image) -> None:
        """Deep pictures seldom fill their type. Powers of two keep the brightness from pumping."""
        if panel.dtype != np.uint8:
            colour = np.atleast_3d(panel)[..., :3]
            self._brightest = max(self._brightest, _power_of_two(float(colour.max())))
            if (lowest := float(colour.min())) < 0:
                self._darkest = min(self._darkest, -_power_of_two(-lowest))

    def _to_bgr(self, panel: Image) -> Image:
        colour = panel[..., :3] if panel.ndim == 3 else cv2.cvtColor(panel, cv2.COLOR_GRAY2BGR)
        if panel.dtype != np.uint8:
            gain = 255 / (self._brightest - self._darkest)
            colour = cv2.convertScaleAbs(colour, alpha=gain, beta=-self._darkest * gain)
        if panel.shape[2:] != (4,):
            return colour
        alpha = (panel[..., 3] / np.float32(white_level(panel.dtype))).clip(0, 1)
        return cv2.blendLinear(colour, np.full_like(colour, _BACKDROP), alpha, 1 - alpha)


def _even(length: float) -> int:
    """Video codecs need even sides."""
    return int(length) // 2 * 2


def _power_of_two(level: float) -> float:
    return 2.0 ** math.ceil(math.log2(level)) if level > 0 else 0.0


def _fit(panel: Image, cell: Size, pixel_aspect: float) -> Image:
    height, width = panel.shape[0], panel.shape[1] * pixel_aspect
    scale = min(cell.width / width, cell.height / height)
    size = Size(max(round(width * scale), 1), max(round(height * scale), 1))
    if max(cell.width - size.width, cell.height - size.height) <= _GAP:
        size = cell  # A stretch that nobody sees, in place of a sliver of margin.
    # Halving averages all pixels, as INTER_AREA does, in a fraction of its time.
    while panel.shape[1] > 2 * size.width and panel.shape[0] > 2 * size.height:
        panel = cv2.resize(panel, (panel.shape[1] // 2, panel.shape[0] // 2))
    panel = cv2.resize(panel, size, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_LINEAR)
    return np.nan_to_num(panel, posinf=0, neginf=0) if panel.dtype.kind == "f" else panel


def _write_label(bar: Image, label: str) -> None:
    height, width = bar.shape[:2]
    scale = cv2.getFontScaleFromHeight(_FONT, round(0.6 * height))
    (length, _), _ = cv2.getTextSize(label, _FONT, scale, 1)
    origin = max((width - length) // 2, 0), round(0.72 * height)
    cv2.putText(bar, label, origin, _FONT, scale, _INK, 1, cv2.LINE_AA)
