"""Decoding through OpenCV, and bringing each picture to the state in which a player shows it."""

import math
import os
from collections.abc import Callable, Iterator

import cv2
import numpy as np

from tgrasta_cli.arrays import Image
from tgrasta_cli.errors import InputError
from tgrasta_cli.media.decoder_messages import silence_opencv
from tgrasta_cli.media.pixels import luma, upright
from tgrasta_cli.media.video.hdr import tone_map
from tgrasta_cli.media.video.info import VideoInfo
from tgrasta_cli.media.video.relay import Relay

_RETRIES = 10_000
"""OpenCV reports a bad packet as it does the end, so only this many failures in a row are the end.

That is minutes of ruined video, and a fifth of a second at the true end.
"""

_LUMA_FIRST = {f"yuv{full}{layout}p" for full in ("", "j") for layout in (411, 420, 422, 440, 444)}
"""Pixel formats whose first plane, which is all that OpenCV gives unconverted, is 8-bit luma."""

_BETWEEN_LINES = np.array([[-1], [0], [9], [0], [9], [0], [-1]], np.float32) / 16  # Cubic.
_MOST_THREADS = 4
_READS_INTERLACED = (5, 1)
_LATEST_STAMP = 1e11  # Seconds. OpenCV overflows past this on a track with no start time.


def check_readable(label: str, info: VideoInfo) -> None:
    """Refuse a video that this OpenCV would turn into garbage without a word."""
    if info.first_field and tuple(map(int, cv2.__version__.split(".")[:2])) < _READS_INTERLACED:
        raise InputError(
            f"{label} is interlaced, which OpenCV {cv2.__version__} misreads. "
            "Upgrade opencv-python-headless to 5.1 or later."
        )


def configure_opencv() -> None:
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")  # AV_LOG_QUIET.
    # By default it gives up after 4096 packets of other tracks, which action cameras exceed.
    os.environ.setdefault("OPENCV_FFMPEG_READ_ATTEMPTS", str(2**24))
    silence_opencv()


def decoding_threads(*, sets_pace: bool) -> int:
    """Decoding sets the pace where most frames are skipped, or only tracked."""
    cores = cv2.getNumberOfCPUs()
    return min(cores + 1 if sets_pace else max(cores - 1, 1), _MOST_THREADS)


class Decoder:
    """One pass over a video: iterate to step through its frames, and ask for those you need.

    `most_packets` is asked, once a frame fails to come, how many packets the video can have.
    A `sparse` pass asks for few of the frames.
    """

    def __init__(
        self,
        source: str | Relay,
        info: VideoInfo,
        *,
        grey: bool,
        sparse: bool = False,
        most_packets: Callable[[], float] = lambda: math.inf,
    ) -> None:
        self._most_packets, self._decoded = most_packets, 0
        configure_opencv()
        self._info, self._grey = info, grey
        self._relay = source if isinstance(source, Relay) else None
        self._luma = grey and info.pixel_format in _LUMA_FIRST and not info.colour.hdr
        self.stumbled = False
        """Whether packets just before the current frame could not be decoded."""
        options = {
            cv2.CAP_PROP_CONVERT_RGB: int(not self._luma),
            cv2.CAP_PROP_OPEN_TIMEOUT_MSEC: 0,  # A slow disk is no failure; streams have their own.
            cv2.CAP_PROP_READ_TIMEOUT_MSEC: 0,
            cv2.CAP_PROP_N_THREADS: decoding_threads(sets_pace=grey or sparse),
        }
        url = source.url if isinstance(source, Relay) else source
        words = [word for option in options.items() for word in option]
        self._capture = cv2.VideoCapture(url, cv2.CAP_FFMPEG, words)
        self._capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 0)  # It turns, but never mirrors.

    def __iter__(self) -> Iterator[float | None]:
        """Decode each frame, and yield its timestamp in seconds if it has one."""
        first = True
        while self._grab():
            seconds = self._capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
            if self._relay is None:
                # OpenCV gives 0 for a frame without a timestamp.
                known = (first or seconds != 0) and abs(seconds) < _LATEST_STAMP
                yield self._info.opencv_zero + seconds if known and self._info.timed else None
            elif self._relay.shows(seconds):
                yield self._relay.stamp(seconds)
            first = False

    def picture(self) -> Image | None:
        """The current frame, upright and progressive; None if OpenCV cannot convert it."""
        converted, pixels = self._capture.retrieve()
        if not converted:
            return None
        info = self._info
        if not self._luma:
            pixels = tone_map(pixels, info.colour) if info.colour.hdr else pixels
            pixels = luma(pixels) if self._grey else pixels
        elif not info.colour.full_range:
            cv2.addWeighted(pixels, 255 / 219, pixels, 0, -16 * 255 / 219, pixels)
        return as_shown(pixels, info)

    def close(self) -> None:
        self._capture.release()
        if self._relay:
            self._relay.close()

    def _grab(self) -> bool:
        for failures in range(_RETRIES):
            if self._capture.grab():
                self.stumbled = failures > 0
                self._decoded += 1
                return True
            if failures > self._most_packets() - self._decoded + _MOST_THREADS:
                break
        return False


def as_shown(pixels: Image, info: VideoInfo) -> Image:
    """A decoded picture, made progressive, of the first one's size, and upright."""
    if info.first_field:
        _deinterlace(pixels, rebuilt=1 if info.first_field == "top" else 0)
    if pixels.shape[1::-1] != info.stored_size:
        pixels = cv2.resize(pixels, info.stored_size, interpolation=cv2.INTER_AREA)
    return upright(pixels, info.orientation)


def _deinterlace(pixels: Image, *, rebuilt: int) -> None:
    """Rebuild the later field's lines from the earlier one's: a camera moves between the two."""
    pixels[rebuilt::2] = cv2.filter2D(pixels, -1, _BETWEEN_LINES)[rebuilt::2]
