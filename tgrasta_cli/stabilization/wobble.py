"""Measuring wobble: the change of the picture's velocity, as it varies across the frame.

It is taken along each corner's own track, so steady motion adds nothing to it, be it parallax or a
passing car. What is left of moving things is sparse, and the robust fit drops it.
"""

from collections import deque
from collections.abc import Sequence

import cv2
import numpy as np

from tgrasta_cli.arrays import Flags, Image, Matrix
from tgrasta_cli.geometry.maps import apply, corners, resizing, size_of
from tgrasta_cli.geometry.warp import warp
from tgrasta_cli.settings import Size
from tgrasta_cli.stabilization.greys import reduced_size, to_grey
from tgrasta_cli.stabilization.mesh_fit import Fitted, MeshFit, find_corners, track_corners
from tgrasta_cli.stabilization.params import MeshParams

_EDGE = np.ones((15, 15), np.uint8)  # A corner's window must not reach what is left out.
_PROBE_GAPS = (10, 120)  # Frames. The gap grows with the shot, so long ones cost little.


class WobbleMeter:
    """Measures on reduced views of frames, whose outputs have a `size`."""

    def __init__(self, size: Size, params: MeshParams) -> None:
        self.size, self._params = reduced_size(size, params.pixels), params
        self.fit = MeshFit(self.size, params)
        self.to_output = resizing(self.size, size)

    def view(self, image: Image, transform: Matrix, ignore: Flags | None) -> tuple[Image, Image]:
        """The reduced output that a `transform` makes of an `image`, and where it may be used."""
        grey = to_grey(image, reduced_size(size_of(image), self._params.pixels))
        to_grey_pixels = resizing(size_of(image), size_of(grey)) @ transform @ self.to_output
        usable = np.ones_like(grey)
        if ignore is not None:
            usable -= cv2.resize(ignore.view(np.uint8), size_of(grey))
        usable = warp(usable, to_grey_pixels, self.size, interpolation=cv2.INTER_NEAREST)
        view = warp(grey, to_grey_pixels, self.size, border=cv2.BORDER_REPLICATE)
        return view, cv2.erode(usable, _EDGE)

    def measure(
        self, views: Sequence[tuple[Image, Image]], weights: Sequence[float] = (1, 1)
    ) -> Fitted:
        """The wobble at the second of three views. `weights` make up for uneven intervals."""
        (before, _), (now, usable), (after, _) = views
        points = find_corners(now, usable, self._params)
        back, ahead = (track_corners(points, now, other) for other in (before, after))
        return self.fit(points, float(weights[0]) * back + float(weights[1]) * ahead)


class WobbleProbe:
    """Tells from a few frames of a shot whether a mesh would steady it further."""

    def __init__(self, meter: WobbleMeter, ignore: Flags | None, params: MeshParams) -> None:
        self._meter, self._ignore, self._params = meter, ignore, params
        self._latest: deque[tuple[Image, Matrix]] = deque(maxlen=3)
        self._frames, self._due = 0, 3
        self._found: list[tuple[float, ...]] = []

    def add(self, image: Image, step: Matrix) -> None:
        """Take the next aligned frame, with the map from the one before to it."""
        self._frames += 1
        if self._frames > self._due - 3:
            self._latest.append((image, step))
        if self._frames < self._due:
            return
        (before, _), (now, into), (after, onward) = self._latest
        placed = (before, np.linalg.inv(into)), (now, np.eye(3)), (after, onward)
        fitted = self._meter.measure(
            [self._meter.view(image, move, self._ignore) for image, move in placed]
        )
        outline = corners(size_of(now))
        turns = sum(apply(move, outline) - outline for _, move in placed)
        shake = np.linalg.norm(turns / self._meter.to_output.diagonal()[:2], axis=1).mean()
        # A shift of the whole mesh is the error of two steps, which a locked shot does not have.
        uneven = np.linalg.norm(fitted.nodes - np.median(fitted.nodes, axis=(0, 1)), axis=2).mean()
        self._found.append((uneven, float(shake), fitted.before, fitted.left))
        self._due += int(np.clip(self._frames // 3, *_PROBE_GAPS))
        self._latest.clear()

    @property
    def helps(self) -> bool:
        if not self._found:
            return False
        (wobble, shake, before, left), params = np.mean(self._found, axis=0), self._params
        from_camera = params.min_wobble < wobble < params.max_wobble * shake
        return bool(from_camera and left < params.max_left * before)
