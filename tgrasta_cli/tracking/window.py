"""The window: the paper's canonical frame, and where it starts out in each input frame."""

import math
from dataclasses import dataclass

import numpy as np

from tgrasta_cli.arrays import Flags, Image, Matrix
from tgrasta_cli.geometry.groups import unit_to_pixels
from tgrasta_cli.geometry.maps import apply, corners, onto_box, size_of
from tgrasta_cli.settings import Box, Group, Size
from tgrasta_cli.tracking.params import TrackingParams
from tgrasta_cli.tracking.pyramid import Pyramid, build_pyramid, octaves

_SMALL = 200 * 150
_SAME_SCALE = 1.3  # Within this, resampling a frame would lose more than it gains.


@dataclass(frozen=True, slots=True)
class Window:
    size: Size
    roi: Box | None = None  # Where it starts in every frame; None for the whole frame.
    scaled: bool = False  # Whether whole frames of other sizes are stretched to it.
    most_pixels: int = 600_000  # At the finest level.

    @property
    def octaves(self) -> range:
        return octaves(self.size, self.most_pixels)

    @property
    def default_group(self) -> Group:
        """A turning camera needs a homography, but a small picture cannot pin one down."""
        return "affine" if self.roi or math.prod(self.size) < _SMALL else "homography"

    def start(self, frame: Size, box: Box | None) -> Matrix:
        """The starting transform τ⁰, from unit coordinates, for a frame with or without a box."""
        whole = Box(0, 0, *(frame if self.scaled else self.size))
        return onto_box(self.size, box or self.roi or whole) @ unit_to_pixels(self.size)

    def pyramid(
        self,
        image: Image,
        transform: Matrix,
        ignore: Flags | None,
        params: TrackingParams,
        *,
        cropped: bool,
        linear: bool = False,
    ) -> Pyramid:
        """A frame's pyramid at the scale of a transform, `cropped` to the window's surroundings."""
        frame = size_of(image)
        to_frame = transform @ np.linalg.inv(unit_to_pixels(self.size))
        region = Box(0, 0, *frame)
        if cropped:
            outline = apply(to_frame, corners(self.size))
            margin = params.roi_margin * np.ptp(outline, axis=0)
            low = np.clip(outline.min(axis=0) - margin, 0, np.subtract(frame, 1)).astype(int)
            high = np.clip(outline.max(axis=0) + margin, low + 1, frame).astype(int)
            region = Box(*low.tolist(), *(high - low).tolist())
        across, down = (np.linalg.norm(to_frame[:2, :2], axis=0) / abs(to_frame[2, 2])).tolist()
        if all(1 / _SAME_SCALE < zoom < _SAME_SCALE for zoom in (across, down)):
            across = down = 1.0
        zoom = across, down
        return build_pyramid(image, region, zoom, self.octaves, ignore, params, linear=linear)
