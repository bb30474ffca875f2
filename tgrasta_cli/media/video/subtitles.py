"""Turning text subtitles into the one kind that a container holds."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple, cast

import av
from av.container import OutputContainer
from av.subtitles.codeccontext import SubtitleCodecContext
from av.subtitles.stream import SubtitleStream
from av.subtitles.subtitle import SubtitleSet

TEXT_CODECS = frozenset({"ass", "mov_text", "ssa", "subrip", "text", "webvtt"})
_TICK = Fraction(1, 1000)
_FIELDS_BEFORE_TEXT = 8  # In a line of ASS, which is what FFmpeg decodes all text to.


class Cue(NamedTuple):
    start: int
    """In milliseconds, as `end` is."""
    end: int
    line: bytes


class TextConverter:
    """Takes in all of a track's packets, and then gives those of the new track."""

    def __init__(self, track: SubtitleStream, output: OutputContainer, encoder: str) -> None:
        self._decoder: Any = track.codec_context
        self._decoder.open(strict=False)
        self.stream = output.add_stream(encoder, time_base=_TICK)
        self.stream.time_base = _TICK
        self._encoder = cast(SubtitleCodecContext, self.stream.codec_context)
        self._encoder.subtitle_header = self._decoder.subtitle_header
        self._shows_one = encoder == "mov_text"
        self._cues: list[Cue] = []

    def add(self, packet: "av.Packet[Any]", start: float, end: float) -> None:
        first, last = round(start / _TICK), round(end / _TICK)
        with suppress(av.FFmpegError):  # As a player would, leave out a cue that is ruined.
            texts = self._decoder.decode(packet)
            self._cues += [Cue(first, last, it.ass) for it in texts if it.dialogue and first < last]

    def packets(self) -> Iterator["av.Packet[Any]"]:
        cues = sorted(self._cues, key=lambda cue: cue.start)
        for start, end, line in one_at_a_time(cues) if self._shows_one else cues:
            subtitle = SubtitleSet.create(line, 0, end - start, start)
            packet = self._encoder.encode_subtitle(subtitle)
            packet.stream, packet.time_base = self.stream, _TICK
            yield packet


def one_at_a_time(cues: Sequence[Cue]) -> Iterator[Cue]:
    """Cut cues, which are sorted by their starts, where they overlap, and join their texts."""
    waiting, shown = list(reversed(cues)), list[Cue]()
    for start, end in pairwise(sorted({time for cue in cues for time in (cue.start, cue.end)})):
        while waiting and waiting[-1].start <= start:
            shown.append(waiting.pop())
        if shown := [cue for cue in shown if cue.end > start]:
            more = [cue.line.split(b",", _FIELDS_BEFORE_TEXT)[-1] for cue in shown[1:]]
            yield Cue(start, end, rb"\N".join([shown[0].line, *more]))
