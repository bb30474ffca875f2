"""How a video's numbers stand for colours. The codes are those of ITU-T H.273, as FFmpeg's are."""

from dataclasses import dataclass, replace

import numpy as np
from av.video.reformatter import ColorRange

from tgrasta_cli.arrays import Doubles

RGB, BT709, UNSPECIFIED, BT2020 = 0, 1, 2, 9
PQ, HLG = 16, 18
_PLAIN_PRIMARIES = {1, 2, 5, 6}
_PLAIN_TRANSFERS = {1, 2, 4, 5, 6, 7, 13, 14, 15}
_RESERVED = {0, 3}

_RED_AND_BLUE_SHARES = {
    1: (0.2126, 0.0722),
    2: (0.299, 0.114),  # FFmpeg reads an untagged video as BT.601.
    4: (0.30, 0.11),
    5: (0.299, 0.114),
    6: (0.299, 0.114),
    7: (0.212, 0.087),
    9: (0.2627, 0.0593),
}


@dataclass(frozen=True, slots=True)
class Colour:
    """A video's colour tags. The defaults suit pictures that came as RGB."""

    matrix: int = BT709
    primaries: int = BT709
    transfer: int = BT709
    full_range: bool = False

    @classmethod
    def from_tags(cls, matrix: int, primaries: int, transfer: int, *, full_range: bool) -> "Colour":
        primaries, transfer = (UNSPECIFIED if t in _RESERVED else t for t in (primaries, transfer))
        return cls(UNSPECIFIED if matrix == 3 else matrix, primaries, transfer, full_range)

    def writable(self) -> "Colour":
        """The nearest tags under which a picture that is truly RGB can be stored as YUV."""
        if self.matrix in _RED_AND_BLUE_SHARES:
            return self
        return replace(self, matrix=BT709, full_range=self.full_range and self.matrix != RGB)

    @property
    def range_tag(self) -> ColorRange:
        return ColorRange.JPEG if self.full_range else ColorRange.MPEG

    @property
    def hdr(self) -> bool:
        return self.transfer in (PQ, HLG)

    def from_bgr(self, bits: int) -> Doubles:
        """The 3×4 matrix that takes (B, G, R, 1), with white at 1, to a frame's three planes.

        A matrix such as ICtCp is taken for BT.709, which is harmless on the way there and back.
        """
        highest, scale = 2**bits - 1, 2 ** (bits - 8)
        if self.matrix == RGB:
            return np.column_stack([highest * np.eye(3)[[1, 0, 2]], np.zeros(3)])
        red, blue = _RED_AND_BLUE_SHARES.get(self.matrix, _RED_AND_BLUE_SHARES[BT709])
        luma = np.array([blue, 1 - red - blue, red])
        chroma = (np.eye(3)[[0, 2]] - luma) / [[2 - 2 * blue], [2 - 2 * red]]
        if self.full_range:
            blacks = [0, 128 * scale, 128 * scale]
            return np.column_stack([highest * np.vstack([luma, chroma]), blacks])
        gains = scale * np.vstack([luma * 219, chroma * 224])
        return np.column_stack([gains, [16 * scale, 128 * scale, 128 * scale]])


def is_plain(primaries: int, transfer: int) -> bool:
    """Whether these are the everyday tags, which OpenCV neither converts from nor refuses."""
    return primaries in _PLAIN_PRIMARIES and transfer in _PLAIN_TRANSFERS
