"""One unbroken connection to a live input, which a thread reads as fast as it is sent."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from itertools import islice, tee
from typing import Any

import av
from av import AudioStream

from tgrasta_cli.media.live.backlog import Backlog
from tgrasta_cli.media.live.history import HeldPacket, History
from tgrasta_cli.media.video.audio import is_usable
from tgrasta_cli.media.video.clock import Clock
from tgrasta_cli.media.video.decoder import Decoder, check_readable
from tgrasta_cli.media.video.info import VideoInfo, describe
from tgrasta_cli.media.video.packets import VideoInput, is_live
from tgrasta_cli.media.video.relay import Relay

TICK = Fraction(1, 90_000)
"""Seconds. MPEG's clock, on which all the usual frame rates fall evenly."""

_PROBING = {"fpsprobesize": "6"}  # Frames. By default FFmpeg waits for up to 40.
_MOST_PROBED = 1500  # Packets in which a first frame must come.
_SPLICE = 0.25  # Seconds by which the clock departs from the stamps where those were reset.
_UNSTAMPED = "mpjpeg"  # FFmpeg makes up 25 frames a second for it, whatever the camera sends.
_SOUND_TICK = 0.001  # Seconds. No container lets two packets share a time, however it rounds.
_POLL_SECONDS = 0.05
_CLOSING_SECONDS = 1.0


class Connection:
    """It starts to connect at once. Nothing but `close` may be used before `wait` gives True.

    Args:
        location: A URL, `-`, a named pipe or a file.
        patience: Seconds of silence that end it, or None for the usual.
        keeps_pictures, keeps_sound: Whether to fill the histories, which the caller then trims.
        stopped: Says when to stop reading.
    """

    info: VideoInfo
    video: VideoInput

    def __init__(
        self,
        location: str,
        *,
        patience: float | None,
        keeps_pictures: bool,
        keeps_sound: bool,
        stopped: Callable[[], bool],
    ) -> None:
        self.pictures, self.sound = History(), History()
        self.sound_track: AudioStream | None = None
        self.is_finite = False  # Whether it has a length, as a file on a web server has.
        self.last_arrival = time.monotonic()
        self._keeps_pictures, self._keeps_sound = keeps_pictures, keeps_sound
        self._opened, self._closed = Future[None](), threading.Event()
        self._stopped: Callable[[], bool] = lambda: self._closed.is_set() or stopped()
        self.backlog: Backlog[av.Packet[Any]] = Backlog(
            paced=is_live(location), stopped=self._stopped
        )
        self._heard: deque[av.Packet[Any]] = deque()
        self._thread = threading.Thread(target=self._run, args=(location, patience), daemon=True)
        self._thread.start()

    def wait(self) -> bool:
        """Wait for the first frame. False if stopped first; raises InputError if none comes."""
        while not wait([self._opened], _POLL_SECONDS).done:
            if self._stopped():
                return False
        self._opened.result()
        return True

    def decoder(self) -> Decoder:
        """The one pass over its frames, with their times on the connection's clock."""
        info = self.info
        shuffled = info.stamps_shuffled or not info.timed
        stamped = replace(info, timed=True, time_base=TICK, stamps_shuffled=shuffled)
        return Decoder(Relay(self.video, self.backlog, stamped, shared=True), info, grey=False)

    def close(self) -> None:
        """Hang up. A thread that is stuck on a silent input does so once its patience ends."""
        self._closed.set()
        self._thread.join(_CLOSING_SECONDS)

    def _run(self, location: str, patience: float | None) -> None:
        try:
            with closing(VideoInput(location, options=_PROBING, patience=patience)) as self.video:
                packets = self._describe()
                self._opened.set_result(None)
                try:
                    self._receive(packets)
                except Exception as error:  # It is reported once the frames run out.
                    self.video.failure = getattr(error, "strerror", None) or type(error).__name__
                self.backlog.end()
                self._closed.wait()  # Its tracks are the patterns for those of clips.
        except Exception as error:
            if not self._opened.done():
                self._opened.set_exception(error)

    def _describe(self) -> Iterator["av.Packet[Any]"]:
        video, container = self.video, self.video.container
        if self._keeps_sound:
            self.sound_track = next(filter(is_usable, container.streams.audio), None)
        if self.sound_track:
            video.on_sound = self._heard.append
        probed, packets = tee(video)
        self.info = describe(video, islice(probed, _MOST_PROBED))
        check_readable(video.label, self.info)
        self.is_finite = bool(container.duration) or (container.size or 0) > 0
        return packets

    def _receive(self, packets: Iterable["av.Packet[Any]"]) -> None:
        info, shift, interval = self.info, 0.0, float(1 / self.info.rate)
        clock, sound_clock = Clock(info, tick=float(TICK)), Clock(info, tick=_SOUND_TICK)
        by_arrival = self.video.container.format.name == _UNSTAMPED and not self.is_finite
        for packet in packets:
            if self._stopped():
                return
            self.last_arrival = time.monotonic()
            self._keep_sound(sound_clock)
            pts, dts = (
                _seconds(packet, it if info.timed else None) for it in (packet.pts, packet.dts)
            )
            if by_arrival:
                pts = dts = self.last_arrival
            decoded = clock.time(dts, interval)
            if dts is not None and abs(decoded - dts - shift) > _SPLICE:
                shift = decoded - dts
            shown = decoded if pts is None else pts + shift
            decoded, key = min(decoded, shown), packet.is_keyframe
            if self._keeps_pictures:
                self.pictures.add(HeldPacket(decoded, shown, interval, key, bytes(packet)))
            packet.pts = round(shown / TICK)
            self.backlog.put(packet, decoded, packet.size, is_keyframe=key)
        self._keep_sound(sound_clock)

    def _keep_sound(self, clock: Clock) -> None:
        while self._heard:
            packet = self._heard.popleft()
            if (track := self.sound_track) and packet.stream.index == track.index:
                # What came before FFmpeg knew the sample rate has no length, and often no time.
                usual = track.codec_context.frame_size / track.sample_rate
                duration = _seconds(packet, packet.duration) or usual
                start = clock.time(_seconds(packet, packet.pts), duration)
                self.sound.add(HeldPacket(start, start, duration, True, bytes(packet)))


def _seconds(packet: "av.Packet[Any]", ticks: int | None) -> float | None:
    return None if ticks is None else float(ticks * packet.time_base)
