"""What folders, stacks and animations share: a known list of pictures, decoded on demand."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from itertools import pairwise

import numpy as np

from tgrasta_cli.arrays import Image, white_level
from tgrasta_cli.errors import InputError, UsageError
from tgrasta_cli.media.pixels import luma
from tgrasta_cli.media.source import Frame, spread
from tgrasta_cli.settings import Position

Decode = Callable[[int], Image]
"""Decodes the picture at an index, or raises InputError."""

_TIME_TOLERANCE = 1e-6  # Seconds: far above rounding error, far below any frame's length.


class IndexedSource(ABC):
    """A `Source` whose pictures can be read in any order. A bad one is a loss, and is skipped."""

    rewindable = True
    planes = channels = 1  # In each frame. Only a stack has more.
    channel: int | None = None  # The one to align on, from 0.

    def __init__(
        self,
        label: str,
        names: Sequence[str],
        *,
        start: Position | None,
        end: Position | None,
        fps: float | None,
        times: Sequence[float] | None = None,
    ) -> None:
        self.label = label
        self.fps = fps
        self.losses: list[str] = []
        self.warnings: list[str] = []
        self._names = names
        self.times = times
        self._lost: dict[int, str] = {}
        self._selected = self._select(start, end)
        self.count: int | None = len(self._selected)
        self.first = self._selected.start + 1  # The number of the first selected frame.
        self.brightest: float | None = None  # Of the samples of over 8 bits so far; 1 is white.

    def frames(self, *, grey: bool = False, after: int = 0) -> Iterator[Frame]:
        return self._first_of_each(([index] for index in self._selected if index >= after), grey)

    def sample(
        self, count: int, *, within: int | None = None, grey: bool = False
    ) -> Iterator[Frame]:
        total = len(self._selected[:within])
        bounds = pairwise([*spread(count, total), total])
        return self._first_of_each((self._selected[low:high] for low, high in bounds), grey)

    @abstractmethod
    def _decoder(self, *, grey: bool) -> AbstractContextManager[Decode]:
        """Open whatever one pass over the pictures needs."""

    def _first_of_each(self, runs: Iterable[Sequence[int]], grey: bool) -> Iterator[Frame]:
        """Yield the first readable frame from each run of indices."""
        with self._decoder(grey=grey) as decode:
            for run in runs:
                for index in run:
                    if (pixels := self._try(decode, index)) is not None:
                        time = self.times[index] if self.times else None
                        pixels = luma(pixels) if grey else pixels
                        yield Frame(index + 1, self._names[index], time, pixels)
                        break
        if len(self._lost) == len(self._selected):
            cause = self._lost[self._selected[0]]
            alone = len(self._names) == 1
            raise InputError(cause if alone else f"No frame of {self.label} can be read. {cause}")

    def _try(self, decode: Decode, index: int) -> Image | None:
        if index in self._lost:
            return None
        try:
            pixels = decode(index)
        except InputError as error:
            self._lost[index] = str(error)
            self.losses.append(f"Frame {index + 1} was left out: {error}")
            return None
        if pixels.dtype.kind == "f" and not np.isfinite(pixels).all():
            warning = f"{self.label} has pixels that are NaN or infinite. They were read as 0."
            if warning not in self.warnings:
                self.warnings.append(warning)
            pixels = np.nan_to_num(pixels, posinf=0, neginf=0)
        if pixels.itemsize > 1:
            peak = float(pixels.max()) / white_level(pixels.dtype)
            self.brightest = max(peak, self.brightest or 0)
        return pixels

    def _select(self, start: Position | None, end: Position | None) -> range:
        total = len(self._names)
        first = 0 if start is None else self._frames_before(start, inclusive=False)
        stop = total if end is None else self._frames_before(end, inclusive=True)
        if not (selected := range(max(first, 0), min(stop, total))):
            raise InputError(
                f"{self.label} has no frames between --start and --end: its last is frame {total}. "
                "Choose a range within it."
            )
        return selected

    def _frames_before(self, position: Position, *, inclusive: bool) -> int:
        if position.unit == "frames":
            return int(position.value) - (not inclusive)
        if self.times:
            times = np.asarray(self.times)
        elif self.fps:
            times = np.arange(len(self._names)) / self.fps
        else:
            raise UsageError(
                f"The images of {self.label} have no times. "
                "Give --start and --end as frame numbers."
            )
        slack = _TIME_TOLERANCE if inclusive else -_TIME_TOLERANCE
        return int(np.searchsorted(times, position.value + slack))
