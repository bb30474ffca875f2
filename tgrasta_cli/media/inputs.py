"""Choosing the reader for an input. Each is imported on use, so a folder never loads PyAV."""

from pathlib import Path

from tgrasta_cli.errors import InputError
from tgrasta_cli.media.kinds import PICTURE_SUFFIXES, UNSUPPORTED_SUFFIXES, is_stream
from tgrasta_cli.media.source import Source
from tgrasta_cli.media.stills.reader import has_several_pages, is_tiff
from tgrasta_cli.media.stills.sequence import ImageSource, visible_files
from tgrasta_cli.settings import Position


def open_source(
    inputs: tuple[str, ...],
    *,
    start: Position | None = None,
    end: Position | None = None,
    fps: float | None = None,
) -> Source:
    """Open a video, stream, folder, stack or animation, or several images as one sequence.

    `fps` is the rate of pictures that have no times of their own.
    """
    first, *others = inputs
    if others:
        label = f"{first} and {len(others)} more"
        return ImageSource(label, map(_existing, inputs), start=start, end=end, fps=fps)

    if not is_stream(first):
        path = _existing(first)
        if path.is_dir():
            return ImageSource(first, visible_files(path), start=start, end=end, fps=fps)
        if path.is_file() and path.suffix.lower() in PICTURE_SUFFIXES | UNSUPPORTED_SUFFIXES:
            return _open_picture_file(path, start=start, end=end, fps=fps)

    from tgrasta_cli.media.video.reader import VideoSource

    return VideoSource(first, start=start, end=end)


def _open_picture_file(
    path: Path, *, start: Position | None, end: Position | None, fps: float | None
) -> Source:
    if path.suffix.lower() in UNSUPPORTED_SUFFIXES or not has_several_pages(path):
        return ImageSource(str(path), [path], start=start, end=end, fps=fps)

    from tgrasta_cli.media.stills.stacks import AnimationSource, StackSource

    if is_tiff(path):
        return StackSource(path, start=start, end=end, fps=fps)
    return AnimationSource(path, start=start, end=end)


def _existing(text: str) -> Path:
    if not text:
        raise InputError("The input's name is empty. Name a video or a folder of images.")
    try:
        Path(text).stat()
    except FileNotFoundError as error:
        raise InputError(f"{text} does not exist. Check the path.") from error
    except OSError as error:
        raise InputError(f"Cannot read {text}: {error.strerror}. Check the path.") from error
    return Path(text)
