"""One frame, split into background and foreground. Each picture is drawn only when asked for."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from tgrasta_cli.arrays import Doubles, Image, Indices, Mask, Matrix
from tgrasta_cli.background.picture import Picture, Style
from tgrasta_cli.background.planes import above, dilate, stride
from tgrasta_cli.geometry.maps import apply, corners, size_of, translation
from tgrasta_cli.geometry.warp import render, warp
from tgrasta_cli.settings import Size, Space
from tgrasta_cli.tracking.pose import Pose

_MAGNIFIED = 0.7  # Pixels of the mask to one that is drawn.


@dataclass(frozen=True, slots=True)
class Split:
    """A snapshot, safe to draw from on another thread while later frames are split."""

    image: Image
    pose: Pose
    window: Size
    picture: Picture
    found: Mask  # The foreground, on the picture's grid.
    depth: Mask | None = None  # As in `Detection`. With it, a larger mask gets edges of its own.
    filled: Mask | None = None  # If given, the frame is its own background everywhere else.

    @property
    def transform(self) -> Matrix:
        """A pixel of the aligned view to a frame pixel."""
        return self.pose.transform @ self.pose.anchor

    def aligned(self) -> Image:
        return render(self.image, self.transform, self.window, fill=np.zeros(()))

    def background(self, space: Space = "aligned") -> Image:
        background = self.picture.draw(*self._view(space), Style.of(self.image))
        if self.filled is not None:
            image = self.image if space == "input" else self.aligned()
            shown = self._resampled(~self.filled, space)
            return cv2.copyTo(np.nan_to_num(image, posinf=0, neginf=0), shown, background)
        if space == "input" and size_of(self.image) != self.window:
            outside = self._resampled(np.full_like(self.found, 255), space) == 0
            background[outside] = self.image[outside]  # Only the window has a background.
        return background

    def background_through(self, to_frame: Matrix, size: Size) -> Image:
        """The background in any view, given the map from its pixels to this frame's."""
        to_scene = np.linalg.inv(self.pose.transform) @ to_frame
        return self.picture.draw(to_scene, size, Style.of(self.image))

    def mask(self, space: Space = "aligned") -> Mask:
        return self._resampled(self.found, space, self.depth)

    def foreground(self, space: Space = "aligned") -> Image:
        """The cut-out, as BGRA. It is black where it is clear, for formats without alpha."""
        image = self.image if space == "input" else self.aligned()
        if image.ndim == 2:
            image = cv2.cvtColor(image, cv2.COLOR_GRAY2BGR)
        if image.shape[2] == 3:
            image = cv2.cvtColor(image, cv2.COLOR_BGR2BGRA)
        return cv2.bitwise_and(image, image, mask=self.mask(space))

    def extent(self) -> tuple[tuple[float, float, float, float], float] | None:
        """The foreground's left, top, right and bottom edges and its area, in frame pixels."""
        if (outline := _outline(self.found)) is None:
            return None
        to_frame = self.pose.transform @ self.picture.grid.to_scene
        outline, scale = apply(to_frame, outline), stride(to_frame) ** 2
        inside = np.clip(outline + 0.5, 0, size_of(self.image))
        (left, top), (right, bottom) = inside.min(axis=0), inside.max(axis=0)
        return (left, top, right, bottom), scale * cv2.countNonZero(self.found)

    def _view(self, space: Space) -> tuple[Matrix, Size]:
        """The map from a space's pixels to the scene's, and the space's size."""
        if space == "aligned":
            return self.pose.anchor, self.window
        return np.asarray(np.linalg.inv(self.pose.transform), np.float64), size_of(self.image)

    def _resampled(self, mask: Mask, space: Space, depth: Mask | None = None) -> Mask:
        to_scene, size = self._view(space)
        to_mask = np.linalg.inv(self.picture.grid.to_scene) @ to_scene
        drawn = np.zeros(size[::-1], np.uint8)
        if (outline := _outline(mask)) is None:
            return drawn
        # Objects seldom fill a frame, so only the box around them is drawn.
        reach = np.clip(apply(np.linalg.inv(to_mask), outline) + 1, 0, size).astype(int)
        (left, top), (right, bottom) = reach.min(axis=0), reach.max(axis=0)
        if left < right and top < bottom:
            smooth = warp(mask, to_mask @ translation(left, top), Size(right - left, bottom - top))
            if depth is not None and stride(to_mask) < _MAGNIFIED:
                self._refine_edges(smooth, to_scene @ translation(left, top), depth)
            drawn[top:bottom, left:right] = above(smooth, 127)
        return drawn

    def _refine_edges(self, smooth: Mask, to_scene: Matrix, depth: Mask) -> None:
        """Decide the pixels on a magnified mask's edge by how far the frame differs there."""
        edge = np.flatnonzero((smooth > 0) & (smooth < 255))
        if not len(edge):
            return
        points = np.stack(np.divmod(edge, smooth.shape[1])[::-1], axis=1).astype(np.float32)[None]

        def nearest(transform: Matrix, size: Size) -> Indices:
            mapped = cv2.perspectiveTransform(points, transform @ to_scene)[0] + 0.5
            x, y = (
                np.clip(it.astype(np.intp), 0, most - 1)
                for it, most in zip(mapped.T, size, strict=True)
            )
            return np.asarray(y * size.width + x)

        picture, size = self.picture, size_of(self.image)
        on_grid = nearest(np.linalg.inv(picture.grid.to_scene), picture.grid.size)
        pixels = self.image.reshape(math.prod(size), -1).take(
            nearest(self.pose.transform, size), axis=0
        )
        shown = (pixels[:, :3].T - np.float32(picture.levels.black)) / picture.levels.step
        distance = (
            np.linalg.norm(shown - picture.planes.reshape(3, -1).take(on_grid, axis=1), axis=0) / 2
        )
        # The farther out a pixel lies, the more of the object's contrast it needs.
        needed = (1 - smooth.take(edge) / 255) * dilate(depth, 1).take(on_grid)
        smooth.put(edge, 255 * (distance >= needed))


def _outline(mask: Mask) -> Doubles | None:
    """The corners of the box around a mask's pixels, out to their edges; None if it is empty."""
    x, y, width, height = cv2.boundingRect(mask)
    return corners(Size(width + 1, height + 1)) + np.array([x, y]) - 0.5 if width else None
