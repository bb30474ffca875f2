"""Filling the edges that steadying uncovers, from the frames before and after."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from tgrasta_cli.arrays import Floats, Image, Matrix, white_level
from tgrasta_cli.geometry.maps import resizing, size_of
from tgrasta_cli.geometry.mesh import Mapping, MeshWarp
from tgrasta_cli.geometry.warp import warp
from tgrasta_cli.settings import Size
from tgrasta_cli.stabilization.greys import reduced_size, to_grey
from tgrasta_cli.stabilization.mesh_fit import find_corners, track_corners
from tgrasta_cli.stabilization.params import FillParams, MeshParams
from tgrasta_cli.stabilization.wobble import WobbleMeter

_COVER_PIXELS = 15_000  # Neighbours are chosen at this size.
_SEAM = 0.1  # Diagonals from the uncovered edge within which the two pictures are matched.
_MOST_GAIN = 1.5


class Neighbour(NamedTuple):
    image: Image
    transform: Matrix  # A pixel of the output that is being filled, to one of `image`.
    distance: int  # In frames.


class EdgeFiller:
    """For outputs of a `size`."""

    def __init__(self, size: Size, params: FillParams) -> None:
        self._size, self._params, self._mesh = size, params, MeshParams(points=250)
        self._meter = WobbleMeter(size, self._mesh)

    def fill(self, image: Image, mapping: Mapping, neighbours: Sequence[Neighbour]) -> Image:
        """Warp an `image`. What no neighbour saw repeats its edge. Any thread may call this."""
        canvas, known = self._warped(image, mapping)
        small = reduced_size(self._size, _COVER_PIXELS)
        to_output = resizing(small, self._size)
        candidates = [(it, _reach(it.image, it.transform @ to_output, small)) for it in neighbours]
        for _ in range(min(self._params.sources, len(candidates))):
            missing = cv2.resize(1 - known.astype(np.float32), small, interpolation=cv2.INTER_AREA)
            worth = [
                np.vdot(missing, reach) / (1 + it.distance / self._params.half_worth)
                for it, reach in candidates
            ]
            if not max(worth):
                break
            neighbour, _ = candidates.pop(int(np.argmax(worth)))
            known = self._add(canvas, known, neighbour)
        return canvas

    def _add(self, canvas: Image, known: Image, neighbour: Neighbour) -> Image:
        """Blend a neighbour into what is not `known` of the canvas, and say what then is."""
        depth = cv2.distanceTransform(known, cv2.DIST_L2, 3) / math.hypot(*self._size)
        seam = ((depth > 0) & (depth < _SEAM)).view(np.uint8)
        mapping: Mapping = neighbour.transform
        if self._params.refine:
            mapping = MeshWarp(
                neighbour.transform, self._bend(canvas, known, seam, neighbour), self._size
            )
        patch, reached = self._warped(neighbour.image, mapping)
        where = np.nonzero((depth < self._params.feather) & (reached > 0))
        share = 1 - depth[where] / self._params.feather
        share = share.reshape(-1, *(1,) * (canvas.ndim - 2))
        gain = _gain(canvas, patch, seam & reached) if self._params.match_light else 1
        mixed = canvas[where] * (1 - share) + patch[where] * share * gain
        if canvas.dtype.kind != "f":
            mixed = np.minimum(mixed + 0.5, white_level(canvas.dtype))
        canvas[where] = mixed
        return known | reached

    def _bend(self, canvas: Image, known: Image, seam: Image, neighbour: Neighbour) -> Floats:
        """The shifts that make a neighbour meet the canvas, despite parallax and wobble."""
        meter = self._meter
        other, usable = meter.view(neighbour.image, neighbour.transform, None)
        known, seam = (cv2.resize(it, meter.size) for it in (known, seam))
        grey = to_grey(canvas, meter.size)
        usable = usable * seam * cv2.erode(known, np.ones((11, 11), np.uint8))
        points = find_corners(grey, usable, self._mesh)
        other = cv2.convertScaleAbs(other, alpha=float(_gain(grey, other, usable)[0]))
        nodes = meter.fit(points, track_corners(points, grey, other)).nodes
        return np.asarray(nodes * meter.to_output.diagonal()[:2], np.float32)

    def _warped(self, image: Image, mapping: Mapping) -> tuple[Image, Image]:
        picture = warp(image, mapping, self._size, border=cv2.BORDER_REPLICATE)
        return picture, _reach(image, mapping, self._size)


def _reach(image: Image, mapping: Mapping, size: Size) -> Image:
    """1 where a warped picture has pixels of its own, and 0 elsewhere."""
    solid = np.ones(size_of(image)[::-1], np.uint8)
    return warp(solid, mapping, size, interpolation=cv2.INTER_NEAREST)


def _gain(target: Image, image: Image, where: Image) -> Floats:
    """For each channel, what brings an `image` to the brightness of a `target`."""
    channels = target.shape[2] if target.ndim == 3 else 1
    wanted, found = (np.array(cv2.mean(it, where)[:channels]) + 1e-6 for it in (target, image))
    return np.asarray(np.clip(wanted / found, 1 / _MOST_GAIN, _MOST_GAIN), np.float32)
