"""A short mark in a video's tags, by which a later run knows the file as its own."""

from contextlib import suppress
from pathlib import Path

import av

from tgrasta_cli.media.video_input import open_file

_PREFIX = "tgrasta:"


def stamp_tags(stamp: str, container_format: str) -> dict[str, str]:
    """MP4 and AVI keep only certain tags, and none that suits is common to both."""
    return {"encoded_by" if container_format == "avi" else "keywords": _PREFIX + stamp}


def read_stamp(path: Path) -> str | None:
    with suppress(av.FFmpegError, OSError):
        if path.is_file():
            with open_file(path) as video:
                marks = (tag for tag in video.metadata.values() if tag.startswith(_PREFIX))
                return next((mark.removeprefix(_PREFIX) for mark in marks), None)
    return None
