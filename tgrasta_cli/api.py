"""The Python API: frames go in as arrays, and results come out one by one."""

from collections.abc import Iterable, Iterator

import numpy as np

from tgrasta_cli.arrays import Image, Mask, Matrix
from tgrasta_cli.background.split import Split
from tgrasta_cli.geometry.maps import size_of
from tgrasta_cli.geometry.warp import render
from tgrasta_cli.media.arrays import ArraySource
from tgrasta_cli.pipeline.aligned import Aligned
from tgrasta_cli.pipeline.footage import Footage
from tgrasta_cli.pipeline.job import Silent
from tgrasta_cli.pipeline.session import Session
from tgrasta_cli.pipeline.threads import Threads
from tgrasta_cli.settings import (
    Command,
    Detect,
    Group,
    Masking,
    Method,
    Settings,
    Space,
    check_value,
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
        check_value("space", space)
        return self._split.background(space)

    def mask(self, space: Space = "aligned") -> Mask:
        """255 where something is in front of the background, else 0."""
        check_value("space", space)
        return self._split.mask(space)


def align(
    frames: Iterable[Image],
    *,
    transform: Group | None = None,
    rank: int | None = None,
    seed: int = 0,
) -> Iterator[AlignedFrame]:
    """Line frames up with each other.

    Args:
        frames: Arrays of one shape: grey (H×W), BGR or BGRA, as uint8, uint16 or floating point.
            The scene is learned from a sample across a sequence, or from an iterator's first.
        transform: How far a frame may be moved and bent. None chooses by the frames' size.
        rank: How many ways the background may vary. Higher fits more kinds of light, and is
            slower. None chooses from the sample.
        seed: The same seed and frames give the same results.
    """
    settings = Settings(method=Method(transform=transform, rank=rank, seed=seed))
    results = _run("align", ArraySource(frames, None), settings)
    return (AlignedFrame(it.frame.pixels, it.transform, it.status) for it in results)


def separate(
    frames: Iterable[Image],
    *,
    fps: float = 25.0,
    detect: Detect = "auto",
    sensitivity: float = Masking().sensitivity,
    absorb_after: float = Masking().absorb_after,
    min_area: int | None = None,
    transform: Group | None = None,
    rank: int | None = None,
    seed: int = 0,
) -> Iterator[SeparatedFrame]:
    """Align frames, and split each into background and foreground.

    Args:
        frames, transform, rank, seed: As for `align`.
        fps: Frames a second.
        detect: "appearance" or "motion", or "auto" to choose for each shot.
        sensitivity: Above 1 finds fainter things; below 1 gives fewer false alarms.
        absorb_after: Seconds after which something that stays still becomes background.
        min_area: Things of fewer pixels are passed over. None scales with the frame.
    """
    check_value("fps", fps)
    settings = Settings(
        method=Method(transform=transform, rank=rank, seed=seed),
        masking=Masking(
            detect=detect, sensitivity=sensitivity, absorb_after=absorb_after, min_area=min_area
        ),
    )
    results = _run("separate", ArraySource(frames, fps), settings)
    return (SeparatedFrame(it.split) for it in results if it.split)


def _run(command: Command, source: ArraySource, settings: Settings) -> Iterator[Aligned]:
    if not list(source.sample(1)):
        return iter(())
    footage = Footage(source, settings.selection)
    session = Session(command, footage, settings, Silent())
    session.train(threads := Threads(1, footage.frame_bytes))
    return session.separate(session.align(footage.frames()), threads)
