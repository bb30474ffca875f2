"""A video of each event of a file or folder, from a second pass over its frames."""

import csv
from collections.abc import Iterator
from itertools import chain, groupby
from pathlib import Path

from tgrasta_cli.geometry.maps import resizing, size_of
from tgrasta_cli.media.output.disk import remove, writing
from tgrasta_cli.media.source import Frame
from tgrasta_cli.pipeline.writing.folder import CLIPS, Folder

_ROUNDING = 1e-6  # Seconds.


def clip_path(folder: Path, number: int) -> Path:
    return folder / CLIPS / f"{number:04d}.mp4"


def write_clips(folder: Folder) -> int:
    """Cut a clip around each event in the folder's events.csv, and say how many there are."""
    # Not at the top: it loads PyAV, which a folder of images seldom needs.
    from tgrasta_cli.pipeline.writing.video import video_of

    footage, settings = folder.footage, folder.job.settings
    with writing(folder.path / CLIPS):
        remove(folder.path / CLIPS)  # Those of a run that is being carried on.
        (folder.path / CLIPS).mkdir()
    spans = _spans(folder)
    frames = folder.reporter.progress(_within(spans, folder), "Cutting clips", None)
    for number, run in groupby(frames, key=lambda pair: pair[0]):
        path, size = clip_path(folder.path, number), footage.size
        with video_of(footage.source, path, size, settings.encoding, excerpt=True) as video:
            for _, frame in run:
                own = size_of(frame.pixels)
                fit = None if own == size else resizing(size, own)
                video.write(video.prepare(frame.pixels, fit), frame.number)
        folder.tally.warn(*video.warnings)
    return len(spans)


def _spans(folder: Folder) -> list[tuple[float, float]]:
    """Each clip's start and end. Events whose margins touch share one."""
    footage, margin = folder.footage, folder.job.settings.watching.margin + _ROUNDING
    spans: list[tuple[float, float]] = []
    # The table also has the events from before any checkpoint.
    with (folder.path / "events.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            start, end = (
                float(row[time] or (int(row[frame]) - 1) / footage.fps)
                for time, frame in (("start_time", "first_frame"), ("end_time", "last_frame"))
            )
            touches = spans and start - margin <= spans[-1][1]
            spans.append((spans.pop()[0] if touches else start - margin, end + margin))
    return spans


def _within(spans: list[tuple[float, float]], folder: Folder) -> Iterator[tuple[int, Frame]]:
    """The frames that lie in a span, each with that span's number."""
    footage, frames = folder.footage, folder.footage.frames()
    ahead: list[Frame] = []
    for number, (start, end) in enumerate(spans, start=1):
        for frame in chain(ahead, frames):
            if footage.seconds(frame) > end:
                ahead = [frame]
                break
            if footage.seconds(frame) >= start:
                yield number, frame
