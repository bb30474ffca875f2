"""Masks from motion for any number of frames, a window at a time."""

import itertools
import math
from collections.abc import Iterable, Iterator

import cv2
import numpy as np

from tgrasta_cli.arrays import Image, Mask
from tgrasta_cli.background.blobs import filled
from tgrasta_cli.background.planes import Levels, opaque, to_planes
from tgrasta_cli.geometry.maps import size_of
from tgrasta_cli.motion.evidence import Evidence, gather
from tgrasta_cli.motion.filling import fill_behind
from tgrasta_cli.motion.flow import FlowSubspace
from tgrasta_cli.motion.params import MotionParams
from tgrasta_cli.motion.segmentation import segment, sharpened
from tgrasta_cli.settings import Size

_WORKING_PIXELS = 100_000
_SMALLEST = 32  # Pixels a side, which the flow needs.
_LONGEST_WINDOW, _SHORTEST_WINDOW = 96, 18  # Frames.
_HELD_BYTES = 160 * 2**20
_CONTEXT = 6  # One part in this many of a window overlaps each neighbour.


def working_image(image: Image, levels: Levels, size: Size | None = None) -> Image:
    """A frame as BGR in 8 bits, at the given `size` or else at the working one."""
    if size is None:
        scale = min(math.sqrt(_WORKING_PIXELS / math.prod(size_of(image))), 1)
        size = Size(*(max(2 * round(side * scale / 2), _SMALLEST) for side in size_of(image)))
    small = cv2.resize(opaque(image), size, interpolation=cv2.INTER_AREA)
    planes = np.rint(to_planes(small, levels)).clip(0, 255).astype(np.uint8)
    return np.asarray(cv2.merge(list(planes)))


def measure(images: Iterable[Image], params: MotionParams) -> Iterator[Evidence]:
    """The evidence of each of one or more working `images`. It comes one frame late."""
    rest = iter(images)
    image = next(rest)
    subspace, grey = FlowSubspace(size_of(image), params), _grey(image)
    before, backward = grey, None
    for following in rest:
        after = _grey(following)
        flow = subspace.between(grey, after)
        forward = subspace.split(flow, learn=True)
        # At either end of the shot, the flow to the one neighbour is reversed for the other.
        backward = backward or subspace.split(-flow, learn=False)
        yield gather(image, (before, grey, after), forward, backward, params)
        backward = subspace.split(subspace.between(after, grey), learn=False)
        image, before, grey = following, grey, after
    forward = subspace.split(-subspace.between(grey, before), learn=False)
    yield gather(image, (before, grey, grey), forward, backward or forward, params)


def _grey(image: Image) -> Mask:
    return np.asarray(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), np.uint8)


def detect_motion(
    evidence: Iterable[Evidence],
    frame_bytes: int,
    sensitivity: float,
    params: MotionParams,
    *,
    backgrounds: bool = True,
) -> Iterator[tuple[Mask, Image]]:
    """Each frame's mask and background, at the working size.

    Args:
        evidence: Of the frames of one shot.
        frame_bytes: The size of a frame that the caller holds meanwhile. It limits the window.
        sensitivity: Above 1 finds more.
        params: Everything else.
        backgrounds: Fill in every frame's background, and not just those of the last window.
    """
    length = min(max(_HELD_BYTES // frame_bytes, _SHORTEST_WINDOW), _LONGEST_WINDOW)
    context, rest, done = length // _CONTEXT, iter(evidence), 0
    window = list(itertools.islice(rest, length))
    while len(window) > done:
        following = next(rest, None)
        chances = segment(window, sensitivity, params)
        masks = [
            filled(sharpened(it, frame.image, params), 0, params.max_hole)
            for it, frame in zip(chances, window, strict=True)
        ]
        wanted = backgrounds or following is None
        images = fill_behind(window, masks) if wanted else [frame.image for frame in window]
        yield from list(zip(masks, images, strict=True))[done : -context if following else None]
        if following is None:
            return
        window, done = [*window[-2 * context :], following], context
        window += itertools.islice(rest, length - len(window))
