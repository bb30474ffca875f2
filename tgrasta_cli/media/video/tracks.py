"""What a written video takes over from its source, beside the picture."""

from collections.abc import Iterator

import av
from av.container import InputContainer

from tgrasta_cli.media.video.audio import is_usable
from tgrasta_cli.media.video.reader import VideoSource

_CONTAINER_TAGS = {"compatible_brands", "duration", "encoder", "major_brand", "minor_version"}
"""Tags that describe the old file, not its contents."""


def kept_tags(original: InputContainer) -> dict[str, str]:
    return {k: v for k, v in original.metadata.items() if k.lower() not in _CONTAINER_TAGS}


def dropped_tracks(original: InputContainer, source: VideoSource, *, audio: bool) -> Iterator[str]:
    for track in original.streams:
        if isinstance(track, av.AudioStream) and (not audio or is_usable(track)):
            continue
        if track.index != source.info.track:
            name = track.name if track.codec_context else track.metadata.get("handler_name")
            details = filter(None, (track.type, name and name.strip()))
            yield f"{track.index} ({', '.join(details)})"
