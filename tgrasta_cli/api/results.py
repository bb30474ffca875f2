"""What the API yields for each frame."""

from collections.abc import Callable

from tgrasta_cli.arrays import Image, Mask, Matrix
from tgrasta_cli.background.split import Split
from tgrasta_cli.media.source import Frame
from tgrasta_cli.settings import Space, check_value


class AlignedFrame:
    """Where one frame lies."""

    number: int
    """The frame's place in the input, from 1."""
    time: float | None
    """Seconds since a video's first frame; None for arrays and images."""
    transform: Matrix
    """The 3×3 matrix from a pixel of the aligned picture to a pixel of the frame."""
    status: str
    """`ok`, `moved`, `cut`, or for a frame that could not be aligned, `blank` or `failed`."""

    def __init__(
        self, frame: Frame, transform: Matrix, status: str, draw: Callable[[], Image]
    ) -> None:
        self.number, self.time, self._draw = frame.number, frame.time, draw
        self.transform, self.status = transform / transform[2, 2], str(status)

    def aligned(self) -> Image:
        """The frame, lined up with the others or steadied."""
        return self._draw()


class SeparatedFrame(AlignedFrame):
    """One frame, split. Each picture lies over the `aligned` one, or over the `input` frame."""

    def __init__(self, frame: Frame, split: Split) -> None:
        super().__init__(frame, split.transform, split.pose.status, split.aligned)
        self._split = split

    def background(self, space: Space = "aligned") -> Image:
        """The scene without what moves."""
        check_value("space", space)
        return self._split.background(space)

    def mask(self, space: Space = "aligned") -> Mask:
        """255 where something is in front of the background, else 0."""
        check_value("space", space)
        return self._split.mask(space)
