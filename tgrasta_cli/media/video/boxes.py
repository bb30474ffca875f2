"""The boxes that MP4 and MOV files are made of (ISO/IEC 14496-12), where PyAV has no way in."""

import io
import struct

import av
from av.container import InputContainer


def box(kind: bytes, *contents: bytes) -> bytes:
    body = b"".join(contents)
    return struct.pack(">I4s", 8 + len(body), kind) + body


def template(handler: bytes, entry: bytes) -> InputContainer:
    """A movie with one empty track, described by a sample entry.

    A track that is made from it takes over what PyAV cannot set, such as side data.
    """
    table = box(b"stbl", box(b"stsd", struct.pack(">II", 0, 1), entry))
    media = box(b"mdia", box(b"hdlr", bytes(8), handler, bytes(13)), box(b"minf", table))
    return av.open(io.BytesIO(box(b"moov", box(b"trak", media))), "r", "mov")
