"""Single files that hold many pictures: multi-page TIFFs, and GIF, PNG and WebP animations."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import accumulate, count
from pathlib import Path
from typing import Any

import imageio.v3 as iio
import numpy as np

from tgrasta_cli.arrays import Image
from tgrasta_cli.errors import InputError
from tgrasta_cli.media.decoder_messages import logged_messages
from tgrasta_cli.media.limits import check_size
from tgrasta_cli.media.pixels import UnreadableError, from_rgb
from tgrasta_cli.media.source import numbered_name
from tgrasta_cli.media.stills.axes import MISSING, read_axes
from tgrasta_cli.media.stills.indexed import Decode, IndexedSource
from tgrasta_cli.media.stills.merging import merged
from tgrasta_cli.media.stills.ome import image_count
from tgrasta_cli.media.stills.reader import picture_size
from tgrasta_cli.media.stills.tiff import Tiff
from tgrasta_cli.settings import Position

# Browsers show a frame that asks for 10 ms or less for 100 ms, and GIFs rely on it.
_UNSET_DELAY_MS = 10
_USUAL_DELAY_MS = 100


class StackSource(IndexedSource):
    """The pages of a TIFF file. A hyperstack's frame is a merge of its slices and channels."""

    def __init__(
        self, path: Path, *, start: Position | None, end: Position | None, fps: float | None
    ) -> None:
        self.path = path
        with Tiff(path) as tiff, logged_messages("tifffile"):
            pages, cut_short = list(tiff.pages()), tiff.is_cut_short()
            self.axes = read_axes(tiff.file, pages)
            images = image_count(tiff.file.ome_metadata or "") if self.axes.kind == "ome" else 1
        self._pages = self.axes.by_frame(self.axes.pages)
        self.planes, self.channels = self._pages[0].size, self._pages.shape[2]
        # OME may leave planes out on purpose. In any other file, they have been lost.
        present = (np.any if self.axes.kind == "ome" else np.all)(self._pages != MISSING, (1, 2))
        if not present.any():
            raise UnreadableError(path)
        total = int(np.flatnonzero(present)[-1]) + 1
        super().__init__(str(path), _names(total), start=start, end=end, fps=fps)
        if (cut_short or total < len(present)) and self._selected.stop == total:
            self.losses.append(_cut_short(path, total))
        if images > 1:
            self.warnings.append(
                f"{path} holds {images} series, and only the first was read. "
                "Save each as a file of its own."
            )

    def planes_of(
        self, tiff: Tiff, index: int, *, raw: bool = False
    ) -> Iterator[tuple[int, Image]]:
        """A frame's planes, each with its number from 0. Channels run fastest."""
        for plane, page in enumerate(self._pages[index].ravel().tolist()):
            if page != MISSING:
                yield plane, tiff.read(page, f"page {page + 1} of {self.path}", raw=raw)

    def plane_name(self, plane: int) -> str:
        """What tells a plane's file from the others of its frame: `_z03_c2`, say."""
        places = zip("zc", divmod(plane, self.channels), self._pages.shape[1:], strict=True)
        return "".join(
            f"_{axis}{at + 1:0{len(str(length))}d}" for axis, at, length in places if length > 1
        )

    @contextmanager
    def _decoder(self, *, grey: bool) -> Iterator[Decode]:
        with Tiff(self.path) as tiff:
            yield lambda index: self._merged(self.planes_of(tiff, index))

    def _merged(self, planes: Iterable[tuple[int, Image]]) -> Image:
        """Every plane is read, so that a damaged one loses its frame before any is written."""
        by_channel = ((plane % self.channels, pixels) for plane, pixels in planes)
        wanted = (it for it in by_channel if self.channel in (None, it[0]))
        try:
            return merged(wanted)
        except InputError:  # A kind of ValueError, which names its own cause.
            raise
        except ValueError as error:
            raise UnreadableError(self.path, "lacks its pages, or they differ in size") from error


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
            if reader.read(index=0).itemsize > 1:  # Grey, which a conversion would clip to 8 bits.
                yield lambda index: reader.read(index=index).astype(np.uint16)
                return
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
