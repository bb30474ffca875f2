"""Single files that hold many pictures: multi-page TIFFs, and GIF, PNG and WebP animations."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import accumulate, count
from pathlib import Path
from typing import Any

import imageio.v3 as iio

from tgrasta_cli.arrays import Image
from tgrasta_cli.media.limits import check_size
from tgrasta_cli.media.pixels import UnreadableError, from_rgb
from tgrasta_cli.media.source import numbered_name
from tgrasta_cli.media.stills.indexed import Decode, IndexedSource
from tgrasta_cli.media.stills.reader import picture_size
from tgrasta_cli.media.stills.tiff import Tiff
from tgrasta_cli.settings import Position

# Browsers show a frame that asks for 10 ms or less for 100 ms, and GIFs rely on it.
_UNSET_DELAY_MS = 10
_USUAL_DELAY_MS = 100


class StackSource(IndexedSource):
    """The pages of a TIFF file."""

    def __init__(
        self, path: Path, *, start: Position | None, end: Position | None, fps: float | None
    ) -> None:
        self.path = path
        with Tiff(path) as tiff:
            self._pages = list(tiff.pages())
            cut_short, channels = tiff.is_cut_short(), tiff.imagej_count("channels")
        super().__init__(str(path), _names(len(self._pages)), start=start, end=end, fps=fps)
        if cut_short and self._selected.stop == len(self._pages):
            self.losses.append(_cut_short(path, len(self._pages)))
        if channels > 1:
            self.warnings.append(
                f"{path} interleaves {channels} channels, and each was taken for a frame. Split "
                "them, align one, and apply the result to the others with --use-transforms."
            )

    @contextmanager
    def _decoder(self, *, grey: bool) -> Iterator[Decode]:
        with Tiff(self.path) as tiff:
            yield lambda index: tiff.read(self._pages[index], f"page {index + 1} of {self.path}")


class AnimationSource(IndexedSource):
    """The frames of an animation, as a viewer composes them, at their own times."""

    def __init__(self, path: Path, *, start: Position | None, end: Position | None) -> None:
        self.path = path
        check_size(str(path), picture_size(path))
        delays, whole = self._scan()
        if not delays:
            raise UnreadableError(path)
        *times, length = (elapsed / 1000 for elapsed in accumulate(delays, initial=0))
        fps = len(times) / length
        super().__init__(str(path), _names(len(times)), start=start, end=end, fps=fps, times=times)
        if not whole and self._selected.stop == len(times):
            self.losses.append(_cut_short(path, len(times)))

    def _scan(self) -> tuple[list[float], bool]:
        """The milliseconds of each readable frame, and whether those are all the frames."""
        delays: list[float] = []
        with suppress(Exception), self._open() as reader:  # Pillow raises all sorts on damage.
            for index in count():
                try:
                    reader.read(index=index)
                except EOFError:
                    return delays, not _lacks_gif_trailer(self.path)
                delay = reader.metadata(index=index).get("duration", 0)
                delays.append(delay if delay > _UNSET_DELAY_MS else _USUAL_DELAY_MS)
        return delays, False

    @contextmanager
    def _open(self) -> Iterator[Any]:
        with self.path.open("rb") as file, iio.imopen(file, "r", plugin="pillow") as reader:
            yield reader

    @contextmanager
    def _decoder(self, *, grey: bool) -> Iterator[Decode]:
        with self._open() as reader:
            # Many GIFs use transparency only to mean "as in the frame before".
            opaque = reader.read(index=0, mode="RGBA")[..., 3].min() == 255

            def decode(index: int) -> Image:
                return from_rgb(reader.read(index=index, mode="RGB" if opaque else "RGBA"))

            yield decode


def _names(total: int) -> list[str]:
    return [numbered_name(index + 1) for index in range(total)]


def _cut_short(path: Path, last: int) -> str:
    return f"{path} is damaged or cut short: whatever followed frame {last} was left out."


def _lacks_gif_trailer(path: Path) -> bool:
    """Pillow takes a GIF that is cut between two frames for a whole one."""
    data = path.read_bytes()
    return data.startswith(b"GIF") and not data.rstrip(b"\0\r\n").endswith(b"\0;")
