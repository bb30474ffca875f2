"""How strongly each pixel of one frame seems to move by itself."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tgrasta_cli.arrays import Floats, Image, Indices, Mask
from tgrasta_cli.background.planes import local_range
from tgrasta_cli.geometry.maps import size_of
from tgrasta_cli.motion.flow import Flow, pulled
from tgrasta_cli.motion.params import MotionParams

_TOP = 99  # The percentile that stands for the strongest motion.
_SURROUNDINGS = 0.25  # Of the width.
_ALONG_ROW = 8  # Samples to each side, which reach as far.
_LUMA_BINS, _CHROMA_BINS, _TEXTURE_BINS = 24, 32, 8
COLOURS = _LUMA_BINS * _CHROMA_BINS**2 * _TEXTURE_BINS


class Evidence(NamedTuple):
    """All at the flow's size, but for `image`."""

    image: Image  # BGR, in 8 bits, at the working size.
    forward: Flow
    backward: Flow
    motion: Floats  # From 0 to 1.
    contrast: Floats  # With the surroundings; likewise.
    colours: Indices  # Each pixel's bin of colour and texture, below `COLOURS`.
    strongest: float  # Residual flow, in pixels.
    typical: float


def gather(
    image: Image, greys: Sequence[Mask], forward: Flow, backward: Flow, params: MotionParams
) -> Evidence:
    """Measure an `image`. `greys` are the frame before, the frame itself and the frame after."""
    size = size_of(forward.target)
    small = cv2.resize(image, size, interpolation=cv2.INTER_AREA)
    before, grey, after = (cv2.resize(it, size, interpolation=cv2.INTER_AREA) for it in greys)
    speed = cv2.magnitude(*cv2.split((forward.residual - backward.residual) / 2))
    # Flow is a guess on flat ground, so it counts only where the scene's own flow leaves a change.
    changes = [
        cv2.absdiff(grey, pulled(other, flow.target - flow.residual, cv2.BORDER_REPLICATE))
        for other, flow in ((before, backward), (after, forward))
    ]
    # At a shot's end, the frame is its own neighbour, and the other one decides.
    changes = [
        it for it, other in zip(changes, greys[::2], strict=True) if other is not greys[1]
    ] or changes
    change = cv2.blur(np.minimum(changes[0], changes[-1]).astype(np.float32), (5, 5))
    motion = _scaled(speed, params.min_flow) * _scaled(change, 0.1) ** params.change_weight

    contrast = _scaled(_contrast(small), 0.1)

    luma, red, blue = cv2.split(cv2.cvtColor(small, cv2.COLOR_BGR2YCrCb))
    texture = np.minimum(np.log2(1 + local_range(luma) / np.float32(4)), _TEXTURE_BINS - 1)
    bins = _LUMA_BINS, _CHROMA_BINS, _CHROMA_BINS
    places = [
        it.astype(np.intp) * count >> 8 for it, count in zip((luma, red, blue), bins, strict=True)
    ]
    colours = np.ravel_multi_index([*places, texture.astype(np.intp)], (*bins, _TEXTURE_BINS))
    typical, strongest = np.percentile(speed[::3, ::3], [50, _TOP]).tolist()
    return Evidence(
        image, forward, backward, motion, contrast, np.asarray(colours), strongest, typical
    )


def _contrast(image: Image) -> Floats:
    """How far each colour is from the median of its surroundings, and from that of its row.

    Waves, shores and horizons run along rows, so they are like the rest of theirs.
    """
    size = size_of(image)
    tiny = cv2.resize(image, (size.width // 4, size.height // 4), interpolation=cv2.INTER_AREA)
    around = cv2.medianBlur(tiny, int(_SURROUNDINGS * tiny.shape[1]) | 1)
    rows = cv2.resize(image, (4 * _ALONG_ROW, size.height), interpolation=cv2.INTER_AREA)
    padded = np.pad(rows, ((0, 0), (_ALONG_ROW, _ALONG_ROW), (0, 0)), "symmetric")
    along = np.sort(sliding_window_view(padded, 2 * _ALONG_ROW + 1, axis=1))[..., _ALONG_ROW]
    smooth = cv2.GaussianBlur(image, (0, 0), 0.8)
    gaps = (cv2.absdiff(smooth, cv2.resize(it, size)).astype(np.float32) for it in (around, along))
    return np.asarray(np.sqrt(np.minimum(*(np.einsum("yxc,yxc->yx", it, it) for it in gaps))))


def _scaled(values: Image, floor: float) -> Floats:
    """From 0 to 1, passing a half where `values` stand out from the frame's others."""
    typical, top = np.percentile(values[::3, ::3], [50, _TOP]).tolist()
    squares = np.square(values / (max(top / 2, 2 * typical) + floor))
    return np.asarray(squares / (1 + squares), np.float32)
