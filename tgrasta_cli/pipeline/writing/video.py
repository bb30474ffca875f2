"""Opening a video that is to hold an input's frames."""

from dataclasses import replace
from pathlib import Path

import cv2

from tgrasta_cli.media.source import Source
from tgrasta_cli.media.stills.indexed import IndexedSource
from tgrasta_cli.media.video.encoders import choose_encoder
from tgrasta_cli.media.video.reader import VideoSource
from tgrasta_cli.media.video.sampling import Sampling
from tgrasta_cli.media.video.writer import VideoWriter
from tgrasta_cli.settings import Encoding, Size

# An encoder's output depends on how many threads it has, so this does not follow --threads. Six
# keep up with the rest of a job. On two cores each one past two only takes memory: 22 MB at 1080p.
_ENCODER_THREADS = 6 if cv2.getNumberOfCPUs() > 2 else 2


def apply_depth(source: Source, path: Path, encoding: Encoding) -> None:
    """Have a source that has not been read yet give the depth that `path` is to hold."""
    if encoding.depth == "keep":
        if isinstance(source, VideoSource):
            source.keep_depth()
        choose_encoder(path, encoding, kept=_sampling(source))  # It may refuse.


def video_of(
    source: Source,
    path: Path,
    size: Size,
    encoding: Encoding,
    stamp: str | None = None,
    *,
    excerpt: bool = False,
) -> VideoWriter:
    """A writer at the pace of the source."""
    video = source if isinstance(source, VideoSource) else None
    times = None
    if isinstance(source, IndexedSource) and source.times and source.fps and not encoding.fps:
        times = [*source.times, len(source.times) / source.fps]
    if not video:
        encoding = replace(encoding, fps=encoding.fps or source.fps)
    elif encoding.fps and video.info.timed:
        source.warnings.append(f"--fps was not used, as {source.label} has times of its own.")
    return VideoWriter(
        path,
        size=size,
        encoding=encoding,
        source=video,
        times=times,
        kept=_sampling(source) if encoding.depth == "keep" else None,
        threads=_ENCODER_THREADS,
        stamp=stamp,
        excerpt=excerpt,
    )


def _sampling(source: Source) -> Sampling:
    if isinstance(source, VideoSource):
        return source.info.sampling
    return Sampling.of_picture(next(source.sample(1)).pixels)
