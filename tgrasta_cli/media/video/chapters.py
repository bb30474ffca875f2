"""A film's chapters, cut to the part of it that is copied."""

from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

from av.container import InputContainer

from tgrasta_cli.media.video.boxes import find

if TYPE_CHECKING:
    from av.container.core import Chapter

_TICK = Fraction(1, 1000)
_NERO_TICK = Fraction(1, 10**7)


def kept_chapters(
    original: InputContainer, path: str, *, origin: float, length: float
) -> list["Chapter"]:
    """The chapters, or their parts, that lie in the `length` seconds from `origin` on."""
    chapters, kept = original.chapters(), list["Chapter"]()
    spans = [[it[key] * (it["time_base"] or _TICK) for key in ("start", "end")] for it in chapters]
    if spans and spans[0][0] == 0 and original.format.name.startswith("mov"):
        # FFmpeg writes a chapter track that starts at 0 whatever the first chapter does, and reads
        # that in preference to the list beside it. A lone chapter keeps its length there.
        spans[0][0] = _first_listed_start(path, len(spans))
        spans[0][1] += spans[0][0] if len(spans) == 1 else 0
    for chapter, span in zip(chapters, spans, strict=True):
        start, end = (round(min(max(time - origin, 0), length) / _TICK) for time in span)
        is_mark = span[0] == span[1] and 0 <= span[0] - origin < length
        if start < end or is_mark:
            moved = chapter.copy()
            moved.update({"id": len(kept) + 1, "start": start, "end": end, "time_base": _TICK})
            kept.append(moved)
    return kept


def _first_listed_start(path: str, count: int) -> Fraction:
    """In seconds, from an MP4 file's list of chapters in Nero's form; 0 if it has no such list."""
    with Path(path).open("rb") as file:
        for chpl in find(file, "moov/udta/chpl"):
            listed = chpl.read(file)
            if listed[:1] == b"\1" and int.from_bytes(listed[8:9]) == count:
                return int.from_bytes(listed[9:17]) * _NERO_TICK
    return Fraction(0)
