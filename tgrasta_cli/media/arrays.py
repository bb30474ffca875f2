"""Arrays from Python as a source of frames."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

import numpy as np

from tgrasta_cli.arrays import Image
from tgrasta_cli.errors import InputError
from tgrasta_cli.media.source import Frame, numbered_name, spread


class ArraySource:
    """A `Source` of a sequence, which can be sampled throughout, or of an iterator."""

    label = "the input"
    count: int | None = None

    def __init__(self, images: Iterable[Image], fps: float | None) -> None:
        self._sequence = images if isinstance(images, Sequence | np.ndarray) else None
        self._shape: tuple[int, ...] | None = None
        self._sampled: list[Frame] = []
        self._unread = (self._frame(*numbered) for numbered in enumerate(images, start=1))
        self.fps, self.rewindable = fps, self._sequence is not None
        self.losses: list[str] = []
        self.warnings: list[str] = []

    def frames(self, *, grey: bool = False, after: int = 0) -> Iterator[Frame]:
        if (images := self._sequence) is not None:
            return (self._frame(*numbered) for numbered in enumerate(images, start=1))
        sampled, self._sampled = iter(self._sampled), []
        return chain(sampled, self._unread)

    def sample(
        self, count: int, *, within: int | None = None, grey: bool = False
    ) -> Iterator[Frame]:
        if (images := self._sequence) is not None:
            picks = spread(count, min(len(images), within or len(images)))
            return (self._frame(index + 1, images[index]) for index in picks)
        self._sampled += islice(self._unread, max(count - len(self._sampled), 0))
        return iter(self._sampled[:count])

    def _frame(self, number: int, image: Image) -> Frame:
        """A copy, since a reader may fill the same array again while a result still needs it."""
        pixels = np.array(image, order="C")
        pixels = pixels.astype(np.float32, copy=False) if pixels.dtype.kind == "f" else pixels
        laid_out = pixels.ndim >= 2 and pixels.size and pixels.shape[2:] in ((), (3,), (4,))
        if not laid_out or pixels.dtype not in (np.uint8, np.uint16, np.float32):
            raise InputError(
                f"Frame {number} is {pixels.dtype} of shape {pixels.shape}. "
                "Give H×W, H×W×3 or H×W×4 arrays of uint8, uint16 or floating point."
            )
        self._shape = self._shape or pixels.shape
        if pixels.shape != self._shape:
            raise InputError(
                f"Frame {number} has shape {pixels.shape}, but the first has {self._shape}. "
                "Resize them alike."
            )
        return Frame(number, numbered_name(number), None, pixels)
