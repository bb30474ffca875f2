"""What the video readers of older OpenCV releases get wrong without saying so."""

from contextlib import closing, suppress
from dataclasses import replace

import av
import cv2
import numpy as np

from tgrasta_cli.arrays import Image
from tgrasta_cli.errors import InputError
from tgrasta_cli.media.colour import BT601, Colour
from tgrasta_cli.media.film import Film
from tgrasta_cli.media.video_input import VideoInput, is_live

RELEASE = tuple(int(part) for part in cv2.__version__.split(".")[:2])
_NEW_SCALER = (4, 13)  # It follows colour tags and changes of size, but blanks interlaced frames.
_INTERLACING_MENDED = (5, 1)


def check_readable(label: str, location: str, film: Film) -> None:
    """Refuse a video that this OpenCV would turn into garbage."""
    if _NEW_SCALER <= RELEASE < _INTERLACING_MENDED and film.first_field:
        trait = "is interlaced"
    elif RELEASE < _NEW_SCALER and not is_live(location) and _changes_size(location, film):
        trait = "changes size midway"
    else:
        return
    raise InputError(
        f"{label} {trait}, which OpenCV {cv2.__version__} misreads. "
        "Upgrade opencv-python-headless to 5.1 or later."
    )


def mend_colours(pixels: Image, film: Film) -> Image:
    """Correct BGR from a release that takes all video for BT.601."""
    if RELEASE >= _NEW_SCALER or not film.pixel_format.startswith("yuv"):
        return pixels
    assumed = replace(film.colour, matrix=BT601, full_range=film.pixel_format.startswith("yuvj"))
    mend = np.linalg.solve(_square(film.colour), _square(assumed))
    return pixels if np.allclose(mend, np.eye(4)) else cv2.transform(pixels, mend[:3])


def _square(colour: Colour) -> Image:
    return np.vstack([colour.from_bgr(), [0, 0, 0, 1]])


def _changes_size(location: str, film: Film) -> bool:
    with closing(VideoInput(location)) as video:
        codec = video.track.codec_context
        for keyframe in (packet for packet in video if packet.is_keyframe):
            with suppress(av.FFmpegError):
                codec.decode(keyframe)
                if (codec.width, codec.height) != film.stored_size:
                    return True
    return False
