"""The boxes that MP4 and MOV files are made of (ISO/IEC 14496-12), where PyAV has no way in."""

import io
import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import av
from av.container import InputContainer

HEADER = 8
"""The bytes of a box's size and kind."""


class Box(NamedTuple):
    """Where a box lies in a file."""

    kind: bytes
    start: int
    body: int
    end: int

    def read(self, file: BinaryIO) -> bytes:
        """What follows its header."""
        file.seek(self.body)
        return file.read(self.end - self.body)


def box(kind: bytes, *contents: bytes) -> bytes:
    body = b"".join(contents)
    return struct.pack(">I4s", HEADER + len(body), kind) + body


def children(file: BinaryIO, parent: Box | None = None) -> Iterator[Box]:
    """The boxes in another, or in the file, up to the first that does not fit."""
    start, end = (parent.body, parent.end) if parent else (0, file.seek(0, io.SEEK_END))
    while start + HEADER <= end:
        file.seek(start)
        header = file.read(2 * HEADER)
        size, body = int.from_bytes(header[:4]), start + HEADER
        if size == 1:  # The true size follows, in 64 bits.
            size, body = int.from_bytes(header[HEADER:]), body + HEADER
        stop = start + size if size else end
        if not body <= stop <= end:
            return
        yield Box(header[4:HEADER], start, body, stop)
        start = stop


def find(file: BinaryIO, path: str, parent: Box | None = None) -> list[Box]:
    """The boxes at a path such as `moov/trak`."""
    kind, _, rest = path.partition("/")
    found = [child for child in children(file, parent) if child.kind == kind.encode()]
    return [inner for outer in found for inner in find(file, rest, outer)] if rest else found


def template(handler: bytes, entry: bytes) -> InputContainer:
    """A movie with one empty track, described by a sample entry.

    A track that is made from it takes over what PyAV cannot set, such as side data.
    """
    table = box(b"stbl", box(b"stsd", struct.pack(">II", 0, 1), entry))
    media = box(b"mdia", box(b"hdlr", bytes(8), handler, bytes(13)), box(b"minf", table))
    return av.open(io.BytesIO(box(b"moov", box(b"trak", media))), "r", "mov")
