"""Storing aligned frames as one stack, or the planes of a stack's frames as images."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from tgrasta_cli.arrays import Image
from tgrasta_cli.media.output.disk import writing
from tgrasta_cli.media.stills.indexed import IndexedSource
from tgrasta_cli.media.stills.metadata import Metadata
from tgrasta_cli.media.stills.stack_form import StackForm
from tgrasta_cli.media.stills.stack_writer import StackWriter
from tgrasta_cli.media.stills.stacks import StackSource
from tgrasta_cli.media.stills.tiff import Tiff
from tgrasta_cli.media.stills.writer import write_picture
from tgrasta_cli.pipeline.aligned import Aligned
from tgrasta_cli.pipeline.footage import Footage
from tgrasta_cli.pipeline.threads import Threads
from tgrasta_cli.pipeline.writing.layers import Draw


class _Planes:
    """Reads a stack's planes again as they are written, since a frame's may not fit in memory."""

    def __init__(self, source: StackSource, threads: Threads, files: ExitStack) -> None:
        self._source, self._threads = source, threads
        self._tiff = files.enter_context(Tiff(source.path))

    def drawn(self, aligned: Aligned, draw: Draw, *, raw: bool) -> Iterator[tuple[int, Image]]:
        def one(numbered: tuple[int, Image]) -> tuple[int, Image]:
            frame = replace(aligned.frame, pixels=numbered[1], whole=None)
            return numbered[0], draw(replace(aligned, frame=frame), "aligned")

        planes = self._source.planes_of(self._tiff, aligned.frame.number - 1, raw=raw)
        return (self._threads.map if self._source.planes > 1 else map)(one, planes)


class PlaneLayers:
    """An image for each slice and channel of each frame."""

    warnings = ()

    def __init__(
        self, folder: Path, suffix: str, footage: Footage, threads: Threads, files: ExitStack
    ) -> None:
        source = footage.source
        assert isinstance(source, StackSource)
        self._folder, self._suffix, self._source = folder / "aligned", suffix, source
        self._planes = _Planes(source, threads, files)
        with writing(folder):
            self._folder.mkdir(exist_ok=True)

    def store(self, aligned: Aligned, draw: Draw) -> Callable[[], None]:
        def write() -> None:
            for plane, pixels in self._planes.drawn(aligned, draw, raw=False):
                name = f"{aligned.frame.name}{self._source.plane_name(plane)}.{self._suffix}"
                write_picture(self._folder / name, pixels)

        return write


class StackLayers:
    """`aligned.tif`. A frame that was left out is black, so that the rest keep their times."""

    warnings = ()

    def __init__(self, folder: Path, footage: Footage, threads: Threads, files: ExitStack) -> None:
        self._path, self._footage, self._files = folder / "aligned.tif", footage, files
        source = footage.source
        self._planes = _Planes(source, threads, files) if isinstance(source, StackSource) else None
        self._writer: StackWriter | None = None
        self._first = 0

    def store(self, aligned: Aligned, draw: Draw) -> Callable[[], None]:
        frame = aligned.frame
        picture = None if self._planes else draw(aligned, "aligned")

        def write() -> None:
            writer = self._writer or self._open(aligned)
            planes = self._planes.drawn(aligned, draw, raw=True) if self._planes else [(0, picture)]
            for plane, pixels in planes:
                assert pixels is not None
                label = f"Frame {frame.number} of {self._footage.label}"
                writer.write(frame.number - self._first, plane, pixels, label)

        return write

    def _open(self, first: Aligned) -> StackWriter:
        footage, source = self._footage, self._footage.source
        known = isinstance(source, IndexedSource)
        self._first = source.first if isinstance(source, IndexedSource) else first.frame.number
        if isinstance(source, StackSource):
            form = StackForm.of(source.path, source.axes, source.first - 1)
        else:
            path = footage.path_of(first.frame)
            metadata = Metadata.read(path, first.frame.shown) if path else None
            stated = metadata.tiff_options() if metadata else {}
            form = StackForm(
                imagej={"finterval": 1 / source.fps} if source.fps else {},
                resolution=stated.get("resolution"),
                options={key: stated.get(key) for key in ("resolutionunit", "iccprofile")},
            )
        if footage.selection.size:
            matrix = first.transform / first.transform[2, 2]
            across, down = np.linalg.norm(matrix[:2, :2], axis=0).tolist()
            form = replace(form, stride=(across, down))
        writer = StackWriter(self._path, form, source.count if known else None)
        self._writer = self._files.enter_context(writer)
        return writer
