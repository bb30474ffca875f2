"""Feeding OpenCV through a pipe, for the inputs that it cannot be trusted to open itself.

It cannot time out on a pipe, tell a stream's end from its failure, pick a track, take a name that
is not UTF-8, put shuffled timestamps in order, or leave unusual colour tags alone.
"""

import heapq
import io
import os
from collections.abc import Iterable
from contextlib import closing, nullcontext
from fractions import Fraction
from threading import Thread
from typing import Any, cast

import av
from av.bitstream import BitStreamFilterContext
from av.container import OutputContainer
from av.video import VideoStream

from tgrasta_cli import system
from tgrasta_cli.media.video.colour import UNSPECIFIED
from tgrasta_cli.media.video.info import VideoInfo
from tgrasta_cli.media.video.packets import VideoInput

_H26X_TAGS = f"colour_primaries={UNSPECIFIED}:transfer_characteristics={UNSPECIFIED}"
_UNTAGGING_FILTERS = {
    "h264": f"h264_metadata={_H26X_TAGS}",
    "hevc": f"filter_units=remove_types=39,hevc_metadata={_H26X_TAGS}",  # An SEI may say HLG too.
    "mpeg2video": f"mpeg2_metadata={_H26X_TAGS}",
    "av1": f"av1_metadata=color_primaries={UNSPECIFIED}:transfer_characteristics={UNSPECIFIED}",
    "prores": "prores_metadata=color_primaries=bt709:color_trc=bt709",  # OpenCV refuses "unknown".
}
_DEFINED_BY_TAG = {"prores", "rawvideo"}
_SERIAL_RATE = 25  # Any rate would do. An everyday one ends OpenCV's look ahead soon.
_LONGEST_DELAY = 1024  # Packets that a decoder and its threads may hold back.


class _Inlet(io.FileIO):
    """A pipe's writing end that never raises, as PyAV prints some errors from its callbacks."""

    hung_up = False

    def write(self, data: Any) -> int:
        rest = memoryview(data)
        try:
            while rest:
                rest = rest[super().write(rest) :]
        except OSError:
            self.hung_up = True
        return len(data)


class _Outlet(io.BufferedIOBase):
    """A pipe's reading end, which OpenCV reads through Python."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor

    def read(self, size: int | None = -1) -> bytes:
        return os.read(self._descriptor, size or 0)

    def seek(self, offset: int, whence: int = 0) -> int:
        return -1


class Relay:
    """Copies a track's packets to `url`, stamped with serial numbers in place of their times.

    It closes the `video` once the packets end, unless that is `shared`.
    """

    def __init__(
        self,
        video: VideoInput,
        packets: Iterable["av.Packet[VideoStream]"],
        info: VideoInfo,
        *,
        shared: bool = False,
    ) -> None:
        self._video, self._info, self._shared = video, info, shared
        self._stamps: dict[int, float | None] = {}
        self._in_turn: list[float] = []
        self._hidden: set[int] = set()
        self._outlet, inlet = os.pipe()
        self._inlet = _Inlet(inlet, "w")
        # On Windows, OpenCV's FFmpeg is a DLL on another C runtime, with descriptors of its own.
        # There it gets an object, which `cv2.VideoCapture` takes in the place of a name.
        self.url = f"pipe:{self._outlet}" if system.POSIX else cast(str, _Outlet(self._outlet))
        Thread(target=self._run, args=(packets,), name="relay", daemon=True).start()

    def shows(self, seconds: float) -> bool:
        """Whether the frame that came out at `seconds` is shown, and not just one to build on."""
        return round(seconds * _SERIAL_RATE) not in self._hidden

    def stamp(self, seconds: float) -> float | None:
        """The true timestamp of the frame that came out at `seconds`."""
        serial = round(seconds * _SERIAL_RATE)
        if self._info.stamps_shuffled:
            return heapq.heappop(self._in_turn) if self._in_turn else None
        self._stamps.pop(serial - _LONGEST_DELAY, None)
        return self._stamps.pop(serial, None)

    def close(self) -> None:
        """Hang up, which ends the thread at its next packet."""
        os.close(self._outlet)

    def _run(self, packets: Iterable["av.Packet[VideoStream]"]) -> None:
        options = {"flush_packets": "1", "write_index": "0"}
        carrier = "matroska" if self._info.codec == "prores" else "nut"  # NUT takes all else.
        # Given the descriptor itself, PyAV would hold the GIL while it waits for the reader.
        with self._inlet:
            try:
                with (
                    nullcontext() if self._shared else closing(self._video),
                    av.open(self._inlet, "w", carrier, container_options=options) as output,
                ):
                    self._copy(packets, output)
            except Exception as error:  # The reader reports it once the frames run out.
                self._video.failure = getattr(error, "strerror", None) or str(error)

    def _remember(self, serial: int, stamp: float, packet: "av.Packet[VideoStream]") -> None:
        if packet.is_discard:
            self._hidden.add(serial)
        elif self._info.stamps_shuffled:
            heapq.heappush(self._in_turn, stamp)
        else:
            self._stamps[serial] = stamp

    def _copy(self, packets: Iterable["av.Packet[VideoStream]"], output: OutputContainer) -> None:
        info, track = self._info, self._video.track
        recipe = _UNTAGGING_FILTERS.get(info.codec, "null") if not info.plain_colour else "null"
        copy = output.add_stream_from_template(track, opaque=True)
        untag = BitStreamFilterContext(recipe, track, copy)
        codec = copy.codec_context
        codec.color_primaries = codec.color_trc = UNSPECIFIED
        if info.codec not in _DEFINED_BY_TAG:
            codec.codec_tag = "\0" * 4  # Each container has its own names for a codec.
        copy.time_base = serial_base = Fraction(1, _SERIAL_RATE)
        # AVI stamps packets in the order of decoding, which is not that of showing.
        timed = info.timed and self._video.container.format.name != "avi"
        for serial, packet in enumerate(packets):
            if self._inlet.hung_up:
                return
            if timed and packet.pts is not None:
                self._remember(serial, float(packet.pts * info.time_base), packet)
            try:
                filtered = untag.filter(packet)
            except av.InvalidDataError:
                self._video.damaged = True
                continue
            for piece in filtered:
                piece.stream, piece.time_base = copy, serial_base
                piece.pts, piece.dts, piece.duration = serial, serial, 1
                output.mux(piece)
