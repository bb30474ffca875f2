"""A job's input, with the parts of it that the settings select."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import median

import numpy as np

from tgrasta_cli.arrays import Flags
from tgrasta_cli.errors import InputError
from tgrasta_cli.geometry.maps import size_of
from tgrasta_cli.media.limits import check_size
from tgrasta_cli.media.source import Frame, Source
from tgrasta_cli.media.stills.indexed import IndexedSource
from tgrasta_cli.media.stills.reader import read_ignore
from tgrasta_cli.media.stills.sequence import files_of
from tgrasta_cli.media.tables.windows import Windows
from tgrasta_cli.settings import Box, Selection, Size
from tgrasta_cli.tracking.window import Window

_STILLS_A_SECOND = 25  # For settings that are given in seconds.
_ALIKE = 1.3  # Crops of one scene differ in size by less than this; another resolution, by more.
_SMALLEST_WINDOW = 8


class Footage:
    """Hands out frames that have been checked against each other and the settings."""

    def __init__(self, source: Source, selection: Selection) -> None:
        self.source, self.selection = source, selection
        self.label, self.files = source.label, files_of(source)
        self.fps = source.fps or _STILLS_A_SECOND
        self.boxes = Windows(selection.windows) if selection.windows else None
        self.ignore: Flags | None = read_ignore(selection.ignore) if selection.ignore else None
        self._paths = {file.number: file.path for file in self.files}

        first = next(source.sample(1))
        self.size, self.frame_bytes = size_of(first.pixels), first.pixels.nbytes
        self._first = self._paths.get(first.number, "its first frame")
        self.timed = first.time is not None
        self.sizes_vary = False
        self.window = self._window()
        self.planes = source.planes if isinstance(source, IndexedSource) else 1
        self._colour = self._choose_channel(first)

    def frames(self, *, grey: bool = False, after: int = 0) -> Iterator[Frame]:
        grey &= self._colour is None
        return map(self._checked, self.source.frames(grey=grey, after=after))

    def sample(self, count: int, *, within: int | None, grey: bool) -> Iterator[Frame]:
        grey &= self._colour is None
        return map(self._checked, self.source.sample(count, within=within, grey=grey))

    def path_of(self, frame: Frame) -> Path | None:
        """Its own file, if it has one."""
        return self._paths.get(frame.number)

    def box(self, frame: Frame) -> Box | None:
        return self.boxes.box_for(frame.name, self.path_of(frame)) if self.boxes else None

    def seconds(self, frame: Frame) -> float:
        return (frame.number - 1) / self.fps if frame.time is None else frame.time

    def require_two_passes(self, purpose: str) -> None:
        if not self.source.rewindable:
            raise InputError(
                f"{self.label} is a stream, but {purpose} reads its input twice. "
                f"Save it to a file first{', or add --live' if purpose == 'stabilize' else ''}."
            )

    def changed(self) -> InputError:
        """The error for a second pass that meets other frames than the first did."""
        return InputError(
            f"{self.label} changed while it was being read. Run again once it is complete."
        )

    def _choose_channel(self, first: Frame) -> int | None:
        """Pass --channel on to a stack that has channels, or else give its index in BGR."""
        source, channel = self.source, self.selection.channel
        if channel is None:
            return None
        stack = source if isinstance(source, IndexedSource) and source.channels > 1 else None
        count = stack.channels if stack else 3 if first.pixels.ndim == 3 else 1
        if channel > count:
            has = f"channels 1 to {count}" if count > 1 else "only one channel"
            raise InputError(f"{self.label} has {has}, so it cannot take --channel {channel}.")
        if stack:
            stack.channel = channel - 1
        return None if stack or count == 1 else count - channel

    def _window(self) -> Window:
        roi, size = self.selection.roi, self.selection.size
        if roi and not _lies_within(roi, self.size):
            raise InputError(
                f"--roi {','.join(f'{number:g}' for number in roi)} reaches outside {self.label}, "
                f"which is {dimensions(self.size)}. Give X,Y,W,H of a box inside it."
            )
        boxes = self.boxes.boxes if self.boxes else [roi] if roi else []
        if boxes and not size:
            size = Size(*(round(median(sides)) for sides in list(zip(*boxes, strict=True))[2:]))
        if size is None:
            return Window(self.size)
        if min(size) < _SMALLEST_WINDOW:
            raise InputError(
                f"A window of {dimensions(size)} is too small to align {self.label} on. "
                f"Make it at least {_SMALLEST_WINDOW} pixels each way."
            )
        check_size("--size", size)
        return Window(size, roi, scaled=roi is None)

    def _checked(self, frame: Frame) -> Frame:
        size, name = size_of(frame.pixels), self._paths.get(frame.number, self.label)
        if self.ignore is not None and size != size_of(self.ignore):
            raise InputError(
                f"{self.selection.ignore} is {dimensions(size_of(self.ignore))}, but {name} is "
                f"{dimensions(size)}. Give --ignore a picture of the frames' own size."
            )
        self.sizes_vary |= size != self.size
        if not (self.window.scaled or alike(size, self.size)):
            advice = (
                "One may be turned by 90 degrees. Turn it back, or leave it out."
                if alike(Size(size.height, size.width), self.size)
                else "Leave out the one that does not belong, or use align --size to scale them."
            )
            raise InputError(
                f"{name} is {dimensions(size)}, but {self._first} is {dimensions(self.size)}. "
                f"{advice}"
            )
        if self._colour is None or frame.pixels.ndim == 2:
            return frame
        channel = np.ascontiguousarray(frame.pixels[..., self._colour])
        return replace(frame, pixels=channel, whole=frame.pixels)


def alike(one: Size, other: Size) -> bool:
    return all(1 / _ALIKE <= a / b <= _ALIKE for a, b in zip(one, other, strict=True))


def dimensions(size: Size) -> str:
    return f"{size.width}x{size.height}"


def _lies_within(box: Box, size: Size) -> bool:
    return 0 <= box.x <= size.width - box.width and 0 <= box.y <= size.height - box.height
