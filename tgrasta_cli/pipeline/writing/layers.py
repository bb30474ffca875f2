"""Storing a job's pictures: for each layer, a folder of images or one video."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from tgrasta_cli.arrays import Image
from tgrasta_cli.errors import InputError
from tgrasta_cli.geometry.maps import size_of
from tgrasta_cli.media.output.disk import writing
from tgrasta_cli.media.stills.metadata import Metadata
from tgrasta_cli.media.stills.writer import default_format, write_picture
from tgrasta_cli.pipeline.aligned import Aligned
from tgrasta_cli.pipeline.footage import Footage
from tgrasta_cli.pipeline.threads import Threads
from tgrasta_cli.settings import Encoding, Layer, PictureFormat, Size

if TYPE_CHECKING:
    from tgrasta_cli.media.video.writer import VideoWriter

Draw = Callable[[Aligned, Layer], Image]


class Layers(Protocol):
    @property
    def warnings(self) -> Sequence[str]: ...

    def store(self, aligned: Aligned, draw: Draw) -> Callable[[], None]:
        """Do what any thread may, and return what has to be done in order."""


class ImageLayers:
    """`store` does all the work, on any thread."""

    warnings: Sequence[str] = ()

    def __init__(
        self, folder: Path, layers: Sequence[Layer], suffix: str, footage: Footage
    ) -> None:
        self._folder, self._footage = folder, footage
        self._suffixes = {
            layer: "png" if layer == "mask" and suffix == "jpg" else suffix for layer in layers
        }
        with writing(folder):
            for layer in layers:
                (folder / layer).mkdir(exist_ok=True)

    def store(self, aligned: Aligned, draw: Draw) -> Callable[[], None]:
        frame, photo = aligned.frame, self._footage.path_of(aligned.frame)
        for layer, suffix in self._suffixes.items():
            picture = draw(aligned, layer)
            metadata = Metadata.read(photo, picture) if photo and layer != "mask" else None
            write_picture(self._folder / layer / f"{frame.name}.{suffix}", picture, metadata)
        return lambda: None


class VideoLayers:
    """`store` draws on any thread, and returns the encoding, which has to be done in order."""

    def __init__(
        self, folder: Path, layers: Sequence[Layer], footage: Footage, files: ExitStack
    ) -> None:
        self._folder, self._layers, self._footage, self._files = folder, layers, footage, files
        self._writers: dict[Layer, tuple[VideoWriter, Size]] = {}

    @property
    def warnings(self) -> list[str]:
        said = (warning for writer, _ in self._writers.values() for warning in writer.warnings)
        return list(dict.fromkeys(said))

    def store(self, aligned: Aligned, draw: Draw) -> Callable[[], None]:
        pictures = {layer: draw(aligned, layer) for layer in self._layers}

        def encode() -> None:
            for layer, picture in pictures.items():
                writer = self._writer(layer, size_of(picture))
                writer.write(writer.prepare(picture), aligned.frame.number)

        return encode

    def _writer(self, layer: Layer, size: Size) -> "VideoWriter":
        # Not at the top: it loads PyAV, which a folder of images never needs.
        from tgrasta_cli.pipeline.writing.video import video_of

        if layer not in self._writers:
            encoding = Encoding(codec="lossless" if layer == "mask" else "auto", audio=False)
            writer = video_of(self._footage.source, self._folder / f"{layer}.mp4", size, encoding)
            self._writers[layer] = self._files.enter_context(writer), size
        writer, first_size = self._writers[layer]
        if size != first_size:
            raise InputError(
                f"The images of {self._footage.label} differ in size, but a video's frames cannot. "
                "Use --space aligned, or another --format."
            )
        return writer


def open_layers(
    folder: Path,
    layers: Sequence[Layer],
    form: PictureFormat,
    footage: Footage,
    threads: Threads | None,
    files: ExitStack,
) -> Layers:
    """With `threads` to do it on, each plane of a stack's frames is drawn and stored."""
    if form == "mp4":
        return VideoLayers(folder, layers, footage, files)
    suffix = default_format(footage.source) if form == "auto" else form
    if threads and (form == "stack" or footage.planes > 1):
        # Not at the top: it loads tifffile.
        from tgrasta_cli.pipeline.writing.stack import PlaneLayers, StackLayers

        if form == "stack":
            return StackLayers(folder, footage, threads, files)
        return PlaneLayers(folder, suffix, footage, threads, files)
    return ImageLayers(folder, layers, suffix, footage)
