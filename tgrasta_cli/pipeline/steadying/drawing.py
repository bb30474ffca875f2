"""The last pass of `stabilize`: from frames and their placements to pictures."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import islice
from typing import TypeVar

import cv2
import numpy as np

from tgrasta_cli.arrays import Image, Matrix
from tgrasta_cli.geometry.maps import size_of
from tgrasta_cli.geometry.mesh import Mapping
from tgrasta_cli.geometry.warp import warp
from tgrasta_cli.media.source import Frame
from tgrasta_cli.media.video.frames import Edge
from tgrasta_cli.pipeline.footage import Footage
from tgrasta_cli.pipeline.threads import Threads
from tgrasta_cli.settings import Border
from tgrasta_cli.stabilization.filling import EdgeFiller, Neighbour
from tgrasta_cli.stabilization.params import FillParams
from tgrasta_cli.stabilization.placement import Placement, within_bars

_Picture = TypeVar("_Picture")

_NEIGHBOUR_BYTES = 400 * 2**20


@dataclass(frozen=True, slots=True)
class Placed:
    frame: Frame
    status: str
    placement: Placement
    shot: int | None = None  # None for a frame that cannot fill another's edges.
    step: Matrix = field(default_factory=lambda: np.eye(3))  # As in `Pose`.


def draw(
    frames: Iterable[Placed],
    finish: Callable[[Image, Mapping | None, Edge], _Picture],
    border: Border,
    footage: Footage,
    threads: Threads,
) -> Iterator[tuple[Placed, _Picture]]:
    """Each frame with what `finish` makes of its picture, and of any warp that is still to do."""
    params, filler, reach = FillParams(), cache(EdgeFiller), 0
    if border == "background":
        most = _NEIGHBOUR_BYTES // (2 * footage.frame_bytes)
        reach = max(min(round(params.reach * footage.fps), most), 2)

    def prepare(window: tuple[Sequence[tuple[Placed, Image]], int]) -> tuple[Placed, _Picture]:
        nearby, place = window
        placed, scene = nearby[place]
        overlay, mapping = placed.placement.overlay, placed.placement.mapping()
        # A crop shows no border, but it touches the edge, where black would bleed in.
        edge = border if placed.placement.uncovers_edge(size_of(scene)) else "replicate"
        if edge == "background":
            picture = filler(overlay.size, params).fill(
                scene, mapping, list(_neighbours(nearby, place))
            )
        elif overlay:
            mode = cv2.BORDER_REPLICATE if edge == "replicate" else cv2.BORDER_CONSTANT
            picture = warp(scene, mapping, overlay.size, border=mode)
        else:
            return placed, finish(scene, mapping, edge)
        return placed, finish(overlay.laid_over(picture, placed.frame.pixels), None, "black")

    scenes = ((it, it.placement.overlay.scene(it.frame.pixels)) for it in frames)
    return threads.map(prepare, _windows(scenes, reach))


def _windows(
    scenes: Iterator[tuple[Placed, Image]], reach: int
) -> Iterator[tuple[Sequence[tuple[Placed, Image]], int]]:
    """For each frame, those within `reach` of it, and its own place among them."""
    window, place = deque(islice(scenes, reach)), 0
    while True:
        window.extend(islice(scenes, 1))
        if place == len(window):
            return
        yield tuple(window), place
        if place < reach:
            place += 1
        else:
            window.popleft()


def _neighbours(window: Sequence[tuple[Placed, Image]], place: int) -> Iterator[Neighbour]:
    own, scene = window[place]
    if own.shot is None:
        return
    for indices in range(place + 1, len(window)), range(place - 1, -1, -1):
        transform = own.placement.transform
        for index in indices:
            other, image = window[index]
            step = other.step if index > place else np.linalg.inv(window[index + 1][0].step)
            transform = step @ transform
            alike = (image.dtype, image.shape[2:]) == (scene.dtype, scene.shape[2:])
            if other.shot == own.shot and alike:
                yield Neighbour(
                    image, within_bars(transform, own.placement.overlay), abs(index - place)
                )
