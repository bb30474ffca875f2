"""The data tracks of MP4 and MOV files, whose descriptions PyAV neither reads nor writes."""

from pathlib import Path
from typing import NamedTuple

from av.container import OutputContainer
from av.stream import Stream

from tgrasta_cli.media.video.boxes import box, find, template
from tgrasta_cli.media.video.finishing import Finisher

_ONE_ENTRY = (1).to_bytes(8)  # A version, flags and a count.
_LARGEST_DESCRIPTION = 2**16  # Bytes. Real ones have hundreds.


class DataTrack(NamedTuple):
    handler: bytes
    """Four letters for its kind."""
    entry: bytes
    """The box that says how to read its samples."""

    @property
    def is_timed_metadata(self) -> bool:
        """Positions, gyroscope readings and the like. Streaming hints describe the old file."""
        return self.handler in {b"meta", b"camm"}

    def add_copy(self, track: Stream, output: OutputContainer, finisher: Finisher) -> Stream:
        """A track for the samples. It is written as GoPro's, the one kind that FFmpeg knows."""
        with template(b"meta", box(b"gpmd", bytes(6), (1).to_bytes(2), bytes(4))) as movie:
            copy = output.add_stream_from_template(movie.streams[0])
        copy.time_base = track.time_base
        finisher.describe(copy, self.handler, track.metadata.get("handler_name", ""), self.entry)
        return copy


def describe_tracks(path: str) -> dict[int, DataTrack]:
    """Those of a file's tracks that have one description, by their index."""
    found = {}
    with Path(path).open("rb") as file:
        for index, trak in enumerate(find(file, "moov/trak")):
            boxes = find(file, "mdia/hdlr", trak) + find(file, "mdia/minf/stbl/stsd", trak)
            if len(boxes) == 2 and all(it.end - it.body < _LARGEST_DESCRIPTION for it in boxes):
                hdlr, stsd = (it.read(file) for it in boxes)
                if stsd.startswith(_ONE_ENTRY):
                    found[index] = DataTrack(hdlr[8:12], stsd.removeprefix(_ONE_ENTRY))
    return found
