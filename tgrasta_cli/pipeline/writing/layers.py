"""Storing a job's pictures: for each layer, a folder of images or one video."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from tgrasta_cli.arrays import Image
from tgrasta_cli.errors import InputError
from tgrasta_cli.geometry.maps import size_of
from tgrasta_cli.media.output.disk import writing
from tgrasta_cli.media.source import Frame
from tgrasta_cli.media.stills.writer import default_format, write_picture
from tgrasta_cli.pipeline.footage import Footage
from tgrasta_cli.settings import Encoding, Layer, PictureFormat, Size

if TYPE_CHECKING:
    from tgrasta_cli.media.video.writer import VideoWriter

Draw = Callable[[Layer], Image]


class ImageLayers:
    """`store` does all the work, on any thread."""

    warnings: Sequence[str] = ()

    def __init__(self, folder: Path, layers: Sequence[Layer], suffix: str) -> None:
        self._folder = folder
        self._suffixes = {
            layer: "png" if layer == "mask" and suffix == "jpg" else suffix for layer in layers
        }
        with writing(folder):
            for layer in layers:
                (folder / layer).mkdir(exist_ok=True)

    def store(self, frame: Frame, draw: Draw) -> Callable[[], None]:
        for layer, suffix in self._suffixes.items():
            write_picture(self._folder / layer / f"{frame.name}.{suffix}", draw(layer))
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

    def store(self, frame: Frame, draw: Draw) -> Callable[[], None]:
        pictures = {layer: draw(layer) for layer in self._layers}

        def encode() -> None:
            for layer, picture in pictures.items():
                writer = self._writer(layer, size_of(picture))
                writer.write(writer.prepare(picture), frame.number)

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
    folder: Path, layers: Sequence[Layer], form: PictureFormat, footage: Footage, files: ExitStack
) -> ImageLayers | VideoLayers:
    if form == "mp4":
        return VideoLayers(folder, layers, footage, files)
    return ImageLayers(folder, layers, default_format(footage.source) if form == "auto" else form)
