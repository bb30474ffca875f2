"""One frame, split into background and foreground. Each picture is drawn only when asked for."""

from dataclasses import dataclass

import cv2
import numpy as np

from tgrasta_cli.arrays import Doubles, Image, Mask, Matrix
from tgrasta_cli.geometry.maps import apply, corners, size_of, translation
from tgrasta_cli.geometry.warp import render, warp
from tgrasta_cli.scene.backdrop import Backdrop, Style
from tgrasta_cli.scene.planes import above, stride
from tgrasta_cli.settings import Size, Space
from tgrasta_cli.tracking.pose import Pose


@dataclass(frozen=True, slots=True)
class Split:
    """A snapshot, safe to draw from on another thread while later frames are split."""

    image: Image
    pose: Pose
    window: Size
    backdrop: Backdrop
    found: Mask  # The foreground, on the backdrop's grid.

    @property
    def transform(self) -> Matrix:
        """A pixel of the aligned view to a frame pixel."""
        return self.pose.transform @ self.pose.anchor

    def aligned(self) -> Image:
        return render(self.image, self.transform, self.window, fill=np.zeros(()))

    def background(self, space: Space = "aligned") -> Image:
        background = self.backdrop.draw(*self._view(space), Style.of(self.image))
        if space == "input" and size_of(self.image) != self.window:
            outside = self._resampled(np.full_like(self.found, 255), space) == 0
            background[outside] = self.image[outside]  # Only the window has a background.
        return background

    def background_through(self, to_frame: Matrix, size: Size) -> Image:
        """The background in any view, given the map from its pixels to this frame's."""
        to_scene = np.linalg.inv(self.pose.transform) @ to_frame
        return self.backdrop.draw(to_scene, size, Style.of(self.image))

    def mask(self, space: Space = "aligned") -> Mask:
        return self._resampled(self.found, space)

    def foreground(self, space: Space = "aligned") -> Image:
        """The cut-out, as BGRA. It is black where it is clear, for formats without alpha."""
        picture = self.image if space == "input" else self.aligned()
        if picture.ndim == 2:
            picture = cv2.cvtColor(picture, cv2.COLOR_GRAY2BGR)
        if picture.shape[2] == 3:
            picture = cv2.cvtColor(picture, cv2.COLOR_BGR2BGRA)
        return cv2.bitwise_and(picture, picture, mask=self.mask(space))

    def extent(self) -> tuple[tuple[float, float, float, float], float] | None:
        """The foreground's left, top, right and bottom edges and its area, in frame pixels."""
        if (outline := _outline(self.found)) is None:
            return None
        to_frame = self.pose.transform @ self.backdrop.grid.to_scene
        outline, scale = apply(to_frame, outline), stride(to_frame) ** 2
        inside = np.clip(outline + 0.5, 0, size_of(self.image))
        (left, top), (right, bottom) = inside.min(axis=0), inside.max(axis=0)
        return (left, top, right, bottom), scale * cv2.countNonZero(self.found)

    def _view(self, space: Space) -> tuple[Matrix, Size]:
        """The map from a space's pixels to the scene's, and the space's size."""
        if space == "aligned":
            return self.pose.anchor, self.window
        return np.asarray(np.linalg.inv(self.pose.transform), np.float64), size_of(self.image)

    def _resampled(self, mask: Mask, space: Space) -> Mask:
        to_scene, size = self._view(space)
        to_mask = np.linalg.inv(self.backdrop.grid.to_scene) @ to_scene
        drawn = np.zeros(size[::-1], np.uint8)
        if (outline := _outline(mask)) is None:
            return drawn
        # Objects seldom fill a frame, so only the box around them is drawn.
        reach = np.clip(apply(np.linalg.inv(to_mask), outline) + 1, 0, size).astype(int)
        (left, top), (right, bottom) = reach.min(axis=0), reach.max(axis=0)
        if left < right and top < bottom:
            smooth = warp(mask, to_mask @ translation(left, top), Size(right - left, bottom - top))
            drawn[top:bottom, left:right] = above(smooth, 127)
        return drawn


def _outline(mask: Mask) -> Doubles | None:
    """The corners of the box around a mask's pixels, out to their edges; None if it is empty."""
    x, y, width, height = cv2.boundingRect(mask)
    return corners(Size(width + 1, height + 1)) + np.array([x, y]) - 0.5 if width else None
