"""Carrying a video's subtitles, data tracks and attachments into a new file."""

import heapq
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import Any

import av
from av.container import InputContainer, OutputContainer
from av.stream import Discard, Stream
from av.subtitles.stream import SubtitleStream

from tgrasta_cli.media.video.audio import copy_labels, is_usable
from tgrasta_cli.media.video.clock import Clock
from tgrasta_cli.media.video.data_tracks import DataTrack, describe_tracks
from tgrasta_cli.media.video.encoders import Container
from tgrasta_cli.media.video.finishing import Finisher
from tgrasta_cli.media.video.packets import open_file
from tgrasta_cli.media.video.reader import VideoSource
from tgrasta_cli.media.video.subtitles import TEXT_CODECS, TextConverter

_SHORTEST = 0.001  # Seconds. Less of a cue than this is only rounding.


class OtherTracks:
    """What a container can hold of a file's tracks that are neither picture nor sound.

    They are cut to the `length` seconds from the file's time `origin` on, which becomes 0.
    """

    def __init__(
        self,
        original: InputContainer,
        source: VideoSource,
        output: OutputContainer,
        container: Container,
        finisher: Finisher,
        *,
        origin: float,
        length: float,
        audio: bool,
    ) -> None:
        self._source, self._output, self._origin, self._length = source, output, origin, length
        self._copies: dict[int, Stream] = {}
        self._converters: dict[int, TextConverter] = {}
        self._finisher = finisher
        self.left_out: list[str] = []
        self._step = int(container.is_iso)  # MP4 takes no two packets of a track at one time.
        is_iso = original.format.name.startswith("mov") and original.streams.data
        described = describe_tracks(source.location) if is_iso else {}
        for track in original.streams:
            data = described.get(track.index) if track.type == "data" else None
            if isinstance(track, SubtitleStream):
                kept = self._add_subtitles(track, container)
            elif data:
                kept = self._add_data(track, data, container)
            elif track.type == "attachment":
                if kept := container.format == "matroska":
                    output.add_stream_from_template(track)
            elif isinstance(track, av.AudioStream):
                kept = is_usable(track) or not audio
            else:
                kept = track.index == source.info.track
            if not kept:
                self.left_out.append(_name(track))

        # Overlapping cues may have to be joined, so text is read ahead. It is small.
        for packet, start, end in self._cut(self._converters):
            self._converters[packet.stream.index].add(packet, start, end)
        converted = (converter.packets() for converter in self._converters.values())
        self._packets = heapq.merge(self._copied(), *converted, key=_seconds)
        self._next = next(self._packets, None)

    def write_until(self, seconds: float) -> None:
        """Write what starts before a time in the new file, which may be infinite."""
        while self._next is not None and _seconds(self._next) < seconds:
            self._output.mux(self._next)
            self._next = next(self._packets, None)

    def _add_subtitles(self, track: SubtitleStream, container: Container) -> bool:
        codec = track.codec_context and track.codec_context.codec.canonical_name
        stream: Stream
        if codec in container.copied_subtitles:
            stream = self._copies[track.index] = self._output.add_stream_from_template(track)
        elif codec in TEXT_CODECS and container.subtitle_encoder:
            converter = TextConverter(track, self._output, container.subtitle_encoder)
            self._converters[track.index], stream = converter, converter.stream
        else:
            return False
        copy_labels(track, stream)
        return True

    def _add_data(self, track: Stream, data: DataTrack, container: Container) -> bool:
        if data.is_timed_metadata and container.is_iso:
            self._copies[track.index] = data.add_copy(track, self._output, self._finisher)
            return True
        # The timecode and the chapters are kept apart from the tracks that held them.
        holds_chapters = data.handler == b"text" and bool(track.container.chapters())
        return data.handler == b"tmcd" or holds_chapters

    def _copied(self) -> Iterator["av.Packet[Any]"]:
        last_ticks: dict[int, int] = {}
        for packet, start, end in self._cut(self._copies):
            index, tick = packet.stream.index, packet.time_base
            last_ticks[index] = max(round(start / tick), last_ticks.get(index, -1) + self._step)
            packet.pts = packet.dts = last_ticks[index]
            packet.duration = max(round(end / tick) - last_ticks[index], 0)
            packet.stream = self._copies[index]
            yield packet

    def _cut(self, indices: Collection[int]) -> Iterator[tuple["av.Packet[Any]", float, float]]:
        """The packets of some tracks that show in the new file, with their start and end there."""
        if not indices:
            return
        info, offset = self._source.info, 0.0
        # These tracks pause for long, so only the pictures tell where a clock has jumped.
        read = {*indices, info.track} if info.clock_may_jump else indices
        clock = Clock(info, tick=0)
        # Reading the frames has already reported a broken file.
        with open_file(self._source.location) as file, suppress(av.FFmpegError):
            for track in file.streams:
                track.discard = Discard.default if track.index in read else Discard.all
            for packet in file.demux([file.streams[index] for index in read]):
                if packet.stream.index == info.track and packet.dts is not None:
                    stamp = float(packet.dts * packet.time_base)
                    offset = clock.time(stamp, float(1 / info.rate)) - stamp
                elif packet.stream.index in indices and packet.size and packet.pts is not None:
                    start = _seconds(packet) + offset - self._origin
                    end = start + float((packet.duration or 0) * packet.time_base)
                    if start < self._length and (start >= 0 or end > _SHORTEST):
                        yield packet, max(start, 0), min(end, self._length)


def _seconds(packet: "av.Packet[Any]") -> float:
    return float((packet.pts or 0) * packet.time_base)


def _name(track: Stream) -> str:
    name = track.name if track.codec_context else track.metadata.get("handler_name")
    details = filter(None, (track.type, name and name.strip()))
    return f"{track.index} ({', '.join(details)})"
