"""How a video's numbers stand for colours. The codes are those of ITU-T H.273, as FFmpeg's are."""

from dataclasses import dataclass

import numpy as np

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
        """The nearest tags that can be written."""
        return cls(
            matrix if matrix in _RED_AND_BLUE_SHARES else BT709,
            UNSPECIFIED if primaries in _RESERVED else primaries,
            UNSPECIFIED if transfer in _RESERVED else transfer,
            full_range and matrix != RGB,
        )

    @property
    def hdr(self) -> bool:
        return self.transfer in (PQ, HLG)

    def from_bgr(self) -> Doubles:
        """The 3×4 matrix that takes 8-bit (B, G, R, 1) to (Y, Cb, Cr)."""
        red, blue = _RED_AND_BLUE_SHARES[self.matrix]
        luma = np.array([blue, 1 - red - blue, red])
        chroma = (np.eye(3)[[0, 2]] - luma) / [[2 - 2 * blue], [2 - 2 * red]]
        if self.full_range:
            return np.column_stack([np.vstack([luma, chroma]), [0, 128, 128]])
        return np.column_stack([np.vstack([luma * 219, chroma * 224]) / 255, [16, 128, 128]])


def is_plain(primaries: int, transfer: int) -> bool:
    """Whether these are the everyday tags, which OpenCV neither converts from nor refuses."""
    return primaries in _PLAIN_PRIMARIES and transfer in _PLAIN_TRANSFERS
