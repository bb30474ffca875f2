"""Resampling a picture through a transform."""

import cv2
import numpy as np

from tgrasta_cli.arrays import Image, Matrix
from tgrasta_cli.geometry.maps import apply, corners, resizing, size_of
from tgrasta_cli.geometry.mesh import Mapping, MeshWarp
from tgrasta_cli.settings import Size

_ALIASING = 1.5  # Input pixels to an output pixel, past which the input is shrunk first.


def warp(
    image: Image,
    to_image: Mapping,
    size: Size,
    *,
    interpolation: int = cv2.INTER_LINEAR,
    border: int = cv2.BORDER_CONSTANT,
    fill: float = 0,
    into: Image | None = None,
) -> Image:
    """The picture of `size` whose pixels `to_image` maps into `image`."""
    if isinstance(to_image, MeshWarp):
        x, y = to_image.coordinates(size)
        return cv2.remap(image, x, y, interpolation, into, border, (fill,) * 4)
    flags = interpolation | cv2.WARP_INVERSE_MAP
    to_image = to_image / to_image[2, 2]
    if to_image[2, :2].any():
        return cv2.warpPerspective(image, to_image, size, into, flags, border, (fill,) * 4)
    return cv2.warpAffine(image, to_image[:2], size, into, flags, border, (fill,) * 4)


def is_identity(mapping: Mapping) -> bool:
    return not isinstance(mapping, MeshWarp) and np.allclose(mapping, np.eye(3), rtol=0, atol=1e-9)


def render(image: Image, transform: Matrix, size: Size, *, fill: Image | None) -> Image:
    """Warp a picture. Where it does not reach, show `fill`, or if None its nearest pixels.

    `transform` maps output pixels to the picture's. `fill` may be a single value.
    """
    if size == size_of(image) and is_identity(transform):
        return image
    outline = apply(transform, corners(size)).astype(np.float32)
    stride = np.sqrt(cv2.contourArea(outline) / (size.width * size.height))
    if stride > _ALIASING:
        smaller = Size(*(max(1, round(side / stride)) for side in size_of(image)))
        transform = resizing(size_of(image), smaller) @ transform
        image = cv2.resize(image, smaller, interpolation=cv2.INTER_AREA)
    # Replicating even for a black border keeps the kernel from darkening the picture's edge.
    warped = warp(
        image, transform, size, interpolation=cv2.INTER_CUBIC, border=cv2.BORDER_REPLICATE
    )
    if fill is None:
        return warped
    solid = np.ones(image.shape[:2], np.uint8)
    reached = warp(solid, transform, size, interpolation=cv2.INTER_NEAREST)
    canvas = np.empty_like(warped)
    canvas[...] = fill
    return cv2.copyTo(warped, reached, canvas)
