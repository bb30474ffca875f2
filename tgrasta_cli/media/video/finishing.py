"""What PyAV cannot write into MP4 and MOV, put in afterwards without moving any sample.

It describes no data track but GoPro's, takes no HDR metadata for a track that it encodes, and puts
a phone's tags where phones do not.
"""

from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO, NamedTuple

from av.stream import Stream

from tgrasta_cli.media.video.boxes import HEADER, Box, box, children, find

_ENTRY = 8  # Where a track's sample entry starts in `stsd`, after a version and a count.
_LONGEST_NAME = 255  # Bytes, in MOV.


class _Edit(NamedTuple):
    handler: bytes
    name: bytes
    entry: Callable[[bytes], bytes]


_TIMECODE = _Edit(b"tmcd", b"TimeCodeHandler", bytes)


class Finisher:
    """Edits to a file's index: ask for them before it is written, and `apply` them after."""

    def __init__(self) -> None:
        self.lifts_tags = False
        """Whether to move tags from moov/udta/meta to moov/meta, where an iPhone has them."""
        self._edits: dict[bytes, _Edit] = {}

    def extend_video_entry(self, stream: Stream, boxes: bytes) -> None:
        def extended(entry: bytes) -> bytes:
            return box(entry[4:HEADER], entry[HEADER:], boxes)

        self._reserve(stream, _Edit(b"vide", b"VideoHandler", extended), len(boxes))

    def describe(self, stream: Stream, handler: bytes, name: str, entry: bytes) -> None:
        """Make a track one of another kind."""
        edit = _Edit(handler, name.encode()[:_LONGEST_NAME], lambda _: entry)
        self._reserve(stream, edit, len(entry))

    def apply(self, path: Path) -> None:
        if not (self._edits or self.lifts_tags):
            return
        with path.open("r+b") as file:
            for mdia in find(file, "moov/trak/mdia"):
                hdlr = find(file, "hdlr", mdia)[0].read(file)
                for edit in (edit for mark, edit in self._edits.items() if mark in hdlr):
                    # A timecode track takes the name of its video track, mark and all.
                    body = _edited(file, mdia, _TIMECODE if hdlr[8:12] == b"tmcd" else edit)
                    spare = mdia.end - mdia.body - len(body) - HEADER
                    file.seek(mdia.body)
                    file.write(body + box(b"free", bytes(spare)))
            if self.lifts_tags:
                _lift_tags(file)

    def _reserve(self, stream: Stream, edit: _Edit, room: int) -> None:
        """A long name marks the track, and keeps room in it."""
        mark = f"track {stream.index} to be finished"
        stream.metadata["handler_name"] = mark + "." * (room + len(edit.name) + HEADER)
        self._edits[mark.encode()] = edit


def _edited(file: BinaryIO, parent: Box, edit: _Edit) -> bytes:
    parts = []
    for child in children(file, parent):
        body = _edited(file, child, edit) if child.kind in {b"minf", b"stbl"} else child.read(file)
        if child.kind == b"stsd":
            body = body[:_ENTRY] + edit.entry(body[_ENTRY:])
        elif child.kind == b"hdlr" and parent.kind == b"mdia":
            # MOV counts a name's bytes, and MP4 ends it with a zero.
            name = bytes([len(edit.name)]) + edit.name if b"mhlr" in body[:8] else edit.name + b"\0"
            body = body[:8] + edit.handler + bytes(12) + name
        parts.append(box(child.kind, body))
    return b"".join(parts)


def _lift_tags(file: BinaryIO) -> None:
    for udta in find(file, "moov/udta"):
        for meta in find(file, "meta", udta):
            others = [box(it.kind, it.read(file)) for it in children(file, udta) if it != meta]
            # There the box has no version. Its four bytes go to the end of the handler's name.
            hdlr, *rest = children(file, meta._replace(body=meta.body + 4))
            parts = [box(it.kind, it.read(file)) for it in rest]
            lifted = box(b"meta", box(b"hdlr", hdlr.read(file), bytes(4)), *parts)
            file.seek(udta.start)
            file.write(box(b"udta", *others) + lifted)
