"""How finely a video's pixels are stored: the bits of a sample, and the grid of the chroma."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from av.video.format import VideoFormat
from av.video.plane import VideoPlane

from tgrasta_cli.arrays import Image

Chroma = Literal["420", "422", "444", "rgb"]

_DEPTHS = (8, 10, 12, 16)


@dataclass(frozen=True, slots=True)
class Sampling:
    """A planar pixel format. The defaults are those of ordinary video."""

    bits: int = 8
    chroma: Chroma = "420"

    @classmethod
    def of_format(cls, form: VideoFormat) -> "Sampling":
        """The coarsest one that holds all of a decoder's format, alpha aside."""
        most = max(component.bits for component in form.components)
        bits = next((bits for bits in _DEPTHS if bits >= most), _DEPTHS[-1])
        if form.is_rgb or form.has_palette:
            return cls(bits, "rgb")
        if len(form.components) < 3 or form.chroma_height(4) < 4 > form.chroma_width(4):
            return cls(bits, "420")
        return cls(bits, "422" if form.chroma_width(4) < 4 else "444")

    @classmethod
    def of_picture(cls, pixels: Image) -> "Sampling":
        return cls(8 if pixels.dtype == np.uint8 else 16, "rgb")

    @property
    def pixel_format(self) -> str:
        """FFmpeg's name for it."""
        family = "gbrp" if self.chroma == "rgb" else f"yuv{self.chroma}p"
        return family if self.bits == 8 else f"{family}{self.bits}le"

    @property
    def steps(self) -> tuple[int, int]:
        """The pixels that share a chroma sample, across and down."""
        return {"420": (2, 2), "422": (2, 1)}.get(self.chroma, (1, 1))

    @property
    def dtype(self) -> np.dtype[np.unsignedinteger]:
        return np.dtype(np.uint8 if self.bits == 8 else np.uint16)

    def samples(self, plane: VideoPlane) -> Image:
        """A plane of a frame in this format, as an array over the frame's own memory."""
        rows = np.frombuffer(memoryview(plane), self.dtype).reshape(plane.height, -1)
        return rows[:, : plane.width]
