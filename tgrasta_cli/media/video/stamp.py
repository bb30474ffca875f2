"""A short mark in a video's comment, by which a later run knows the file as its own.

No other tag survives in all of our containers.
"""

import re
from collections.abc import MutableMapping
from contextlib import suppress
from pathlib import Path

import av

from tgrasta_cli.media.video.packets import open_file

_STAMP = re.compile(r"\s*\[tgrasta (\S+)\]$")


def add_stamp(tags: MutableMapping[str, str], stamp: str) -> None:
    """Put the stamp after any comment, in the place of an earlier stamp."""
    key = next((key for key in tags if key.lower() == "comment"), "comment")
    tags[key] = f"{_STAMP.sub('', tags.get(key, ''))} [tgrasta {stamp}]".lstrip()


def read_stamp(path: Path) -> str | None:
    with suppress(av.FFmpegError, OSError):
        if path.is_file():
            with open_file(path) as video:
                found = filter(None, map(_STAMP.search, video.metadata.values()))
                return next((match[1] for match in found), None)
    return None
