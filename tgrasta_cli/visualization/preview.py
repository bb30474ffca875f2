"""A side-by-side video or GIF of a run."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from tgrasta_cli.arrays import Image
from tgrasta_cli.errors import OutputError, UsageError
from tgrasta_cli.media.video.encoders import WRITABLE_SUFFIXES
from tgrasta_cli.media.video.writer import VideoWriter
from tgrasta_cli.settings import Encoding, Size
from tgrasta_cli.visualization.gif import Gif
from tgrasta_cli.visualization.strip import Strip

_SUFFIXES = (".gif", *WRITABLE_SUFFIXES)
_LARGEST_VIDEO, _LARGEST_GIF = Size(1920, 720), Size(800, 360)  # Without the labels.
# Any slower, and a still GIF's one delay would overflow. Any faster, and no video is written.
_SLOWEST, _FASTEST = 0.25, 1000.0


def check_preview(path: Path) -> None:
    """Refuse a kind of file that cannot be written."""
    if path.suffix.lower() not in _SUFFIXES:
        raise UsageError(
            f"--preview cannot write {path.name}. End its name in one of {', '.join(_SUFFIXES)}."
        )


class Preview(ExitStack):
    """A preview being written; use it in a `with` block, and read `warnings` after that."""

    def __init__(
        self, path: Path, labels: Sequence[str], fps: float, pixel_aspect: float = 1.0
    ) -> None:
        super().__init__()
        check_preview(path)
        self.warnings: list[str] = []
        self._path, self._labels, self._pixel_aspect = path, labels, pixel_aspect
        self._fps = min(max(fps, _SLOWEST), _FASTEST)
        if self._fps != fps:
            self.warnings.append(f"The preview plays {self._fps:g} frames a second, not {fps:g}.")
        self._gif = Gif(path, self._fps) if path.suffix.lower() == ".gif" else None
        self._strip: Strip | None = None
        self._video: VideoWriter | None = None
        self._count = 0
        self.push(self._finish)

    def add(self, panels: Sequence[Image]) -> None:
        """Add a frame: one picture for each label."""
        self._count += 1
        if self._strip is None:
            largest = _LARGEST_GIF if self._gif else _LARGEST_VIDEO
            self._strip = Strip(self._labels, panels, largest, self._pixel_aspect)
            if not self._gif:
                encoding = Encoding(fps=self._fps)
                video = VideoWriter(self._path, size=self._strip.size, encoding=encoding)
                self._video = self.enter_context(video)
        if self._video:
            self._video.write(self._video.prepare(self._strip.compose(panels)), self._count)
        elif self._gif and self._gif.wants_next():
            self._gif.add(self._strip.compose(panels))

    def _finish(self, failure: type[BaseException] | None, *_: object) -> None:
        if failure:
            return
        if not self._count:
            raise OutputError(f"There are no frames to show in {self._path}.")
        if self._gif:
            self._gif.save()
            self.warnings += self._gif.warnings
