"""The blobs of one frame's mask, measured in the frame's own pixels."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from tgrasta_cli.arrays import Doubles, Mask, white_level
from tgrasta_cli.background.planes import stride
from tgrasta_cli.background.split import Split
from tgrasta_cli.geometry.maps import apply, size_of

_COLOUR_SAMPLE = 200  # Pixels of a blob.


class Sighting(NamedTuple):
    edges: Doubles  # Left, top, right and bottom.
    area: float
    colour: Doubles  # The mean of each channel, as a share of white.
    in_zone: bool


def sightings(split: Split, zone: Mask | None, crack: int, min_area: float) -> list[Sighting]:
    """A frame's blobs. Those within `crack` pixels above or below each other are one."""
    found = split.found
    if not cv2.countNonZero(found):
        return []
    joined = cv2.dilate(found, np.ones((2 * crack + 1, 1), np.uint8))
    count, labels, stats, _ = cv2.connectedComponentsWithStats(joined, ltype=cv2.CV_32S)
    to_frame = split.pose.transform @ split.picture.grid.to_scene
    step, size, seen = stride(to_frame), np.array(size_of(split.image)), []
    for label in range(1, count):
        x, y, width, height = stats[label, :4]
        part = np.s_[y : y + height, x : x + width]
        rows, columns = np.nonzero((labels[part] == label) & (found[part] > 0))
        if len(rows) * step**2 < min_area:
            continue
        points = apply(to_frame, np.column_stack([columns + x, rows + y]).astype(float))
        low, high = points.min(axis=0) + (1 - step) / 2, points.max(axis=0) + (1 + step) / 2
        edges = np.concatenate([np.clip(low, 0, size - 1), np.clip(high, 1, size)])
        sample = np.clip(np.rint(points[:: 1 + len(points) // _COLOUR_SAMPLE]), 0, size - 1)
        pixels = np.atleast_3d(split.image)[(*sample.astype(int).T[::-1],)][:, :3]
        colour = np.resize(pixels.mean(axis=0), 3) / white_level(split.image.dtype)
        in_zone = zone is None or bool(zone[part][rows, columns].any())
        seen.append(Sighting(edges, len(points) * step**2, colour, in_zone))
    return seen


def united(parts: Sequence[Sighting]) -> Sighting:
    """The pieces of one thing."""
    edges, areas = np.array([it.edges for it in parts]), [it.area for it in parts]
    return Sighting(
        np.concatenate([edges[:, :2].min(axis=0), edges[:, 2:].max(axis=0)]),
        sum(areas),
        np.average([it.colour for it in parts], axis=0, weights=areas),
        any(it.in_zone for it in parts),
    )


def shares_inside(boxes: Doubles, others: Doubles) -> Doubles:
    """N×M: how much of each of N boxes lies within each of M others."""
    low = np.maximum(boxes[:, None, :2], others[None, :, :2])
    high = np.minimum(boxes[:, None, 2:], others[None, :, 2:])
    areas = np.maximum(boxes[:, 2:] - boxes[:, :2], 1e-6).prod(axis=1)
    return np.asarray(np.maximum(high - low, 0).prod(axis=2) / areas[:, None])
