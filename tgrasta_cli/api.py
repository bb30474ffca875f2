"""The Python API: frames go in as arrays, and results come out one by one."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

import numpy as np

from tgrasta_cli.arrays import Image, Mask, Matrix
from tgrasta_cli.camera.render import render
from tgrasta_cli.engine.geometry import size_of
from tgrasta_cli.engine.tracker import Tracker
from tgrasta_cli.engine.window import Window
from tgrasta_cli.errors import InputError, UsageError
from tgrasta_cli.media.source import spread
from tgrasta_cli.scene.separator import Separator
from tgrasta_cli.scene.split import Split
from tgrasta_cli.settings import (
    MASK_PIXELS,
    SAMPLE,
    SCENE_SAMPLE,
    SCENE_SPAN,
    Group,
    Masking,
    Method,
    Space,
    unmet_rule,
)


class AlignedFrame:
    """Where one frame lies."""

    transform: Matrix
    """The 3×3 matrix from a pixel of the aligned picture to a pixel of the frame."""
    status: str
    """`ok`, `moved`, `cut`, or for a frame that could not be aligned, `blank` or `failed`."""

    def __init__(self, frame: Image, transform: Matrix, status: str) -> None:
        self._frame = frame
        self.transform, self.status = transform / transform[2, 2], str(status)

    def aligned(self) -> Image:
        """The frame, lined up with the others. What it does not cover is black."""
        return render(self._frame, self.transform, size_of(self._frame), fill=np.zeros(()))


class SeparatedFrame(AlignedFrame):
    """One frame, split. Each picture lies over the `aligned` one, or over the `input` frame."""

    def __init__(self, split: Split) -> None:
        super().__init__(split.image, split.transform, split.pose.status)
        self._split = split

    def background(self, space: Space = "aligned") -> Image:
        """The scene without what moves."""
        return self._split.background(_valid(space))

    def mask(self, space: Space = "aligned") -> Mask:
        """255 where something is in front of the background, else 0."""
        return self._split.mask(_valid(space))


def align(
    frames: Iterable[Image],
    *,
    transform: Group | None = None,
    rank: int | None = None,
    seed: int = 0,
) -> Iterator[AlignedFrame]:
    """Line frames up with each other.

    The frames are of one size: grey (H×W), BGR or BGRA, as uint8, uint16 or floating point. The
    scene is learned from a sample across a sequence, or from the first frames of an iterator.
    The options are those of the command line.
    """
    method = Method(transform=transform, rank=rank, seed=seed)
    sample, frames = _sampled(frames, SAMPLE, within=None)
    if not sample:
        return iter(())
    tracker = Tracker(Window(size_of(sample[0])), method)
    tracker.train((frame, None) for frame in sample)

    def place(frame: Image) -> AlignedFrame:
        pose = tracker.track(frame)
        return AlignedFrame(frame, pose.transform, pose.status)

    return map(place, frames)


def separate(
    frames: Iterable[Image],
    *,
    fps: float = 25.0,
    sensitivity: float = Masking().sensitivity,
    absorb_after: float = Masking().absorb_after,
    min_area: int | None = None,
    transform: Group | None = None,
    rank: int | None = None,
    seed: int = 0,
) -> Iterator[SeparatedFrame]:
    """Align frames, as `align` takes them, and split each into background and foreground.

    `fps` gives meaning to `absorb_after`, which is in seconds.
    """
    if not 0 < fps < math.inf:
        raise UsageError("fps must be a number above 0.")
    masking = Masking(sensitivity=sensitivity, absorb_after=absorb_after, min_area=min_area)
    method = Method(transform=transform, rank=rank, seed=seed)
    sample, frames = _sampled(frames, SCENE_SAMPLE, within=SCENE_SPAN)
    if not sample:
        return iter(())
    tracker = Tracker(Window(size_of(sample[0]), most_pixels=MASK_PIXELS), method)
    poses = tracker.train(((frame, None) for frame in sample), may_be_bare=method.may_be_still)
    separator = Separator(tracker.window.size, masking, rank=rank, seed=seed)
    separator.train(zip(sample, poses, strict=True))
    return (
        SeparatedFrame(separator.split(frame, tracker.track(frame), index / fps))
        for index, frame in enumerate(frames)
    )


def _sampled(
    frames: Iterable[Image], count: int, *, within: int | None
) -> tuple[list[Image], Iterator[Image]]:
    """A sample to learn from, and then every frame."""
    checked = _checked(enumerate(frames))
    if isinstance(frames, Sequence | np.ndarray):
        picks = spread(count, min(len(frames), within or len(frames)))
        return list(_checked((index, frames[index]) for index in picks)), checked
    first = list(islice(checked, count))
    return first, chain(first, checked)


def _checked(frames: Iterable[tuple[int, Image]]) -> Iterator[Image]:
    """Copies, since a reader may fill the same array again while a result still needs it."""
    shape = None
    for index, given in frames:
        frame = np.array(given, order="C")
        frame = frame.astype(np.float32, copy=False) if frame.dtype.kind == "f" else frame
        laid_out = frame.ndim >= 2 and frame.size and frame.shape[2:] in ((), (3,), (4,))
        if not laid_out or frame.dtype not in (np.uint8, np.uint16, np.float32):
            raise InputError(
                f"Frame {index + 1} is {frame.dtype} of shape {frame.shape}. "
                "Give H×W, H×W×3 or H×W×4 arrays of uint8, uint16 or floating point."
            )
        if frame.shape != (shape := shape or frame.shape):
            raise InputError(
                f"Frame {index + 1} has shape {frame.shape}, but the first has {shape}. "
                "Resize them alike."
            )
        yield frame


def _valid(space: Space) -> Space:
    if rule := unmet_rule("space", space):
        raise UsageError(f"space must be {rule}.")
    return space
