"""Reading one still from a file: upright, with its own depth, channels and alpha."""

import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from itertools import islice
from pathlib import Path

import cv2
import numpy as np
import PIL.Image
from PIL.ExifTags import Base
from PIL.ImageFile import ImageFile

from tgrasta_cli.arrays import Flags, Image, white_level
from tgrasta_cli.errors import InputError
from tgrasta_cli.media.limits import check_size
from tgrasta_cli.media.pixels import (
    UnreadableError,
    decode,
    from_rgb,
    full_range,
    luma,
    upright,
    usual_depth,
)
from tgrasta_cli.media.stills.white import jpeg2000_bits, stated_white

# Pillow's own size limit is below ours, and its remarks on odd metadata are no use to anyone.
PIL.Image.MAX_IMAGE_PIXELS = None
warnings.filterwarnings("ignore", module=r"PIL\.")
PIL.Image.preinit()  # The common formats. Asked for one that it lacks, Pillow loads all forty.

_TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_JPEG_FORMATS = ("JPEG", "MPO")  # MPO is a JPEG with a preview or a depth map attached.
_JPEG_END = b"\xff\xd9"
_DEEP_JPEG = re.compile(rb"\xff\xd8.*?\xff[\xc1-\xc3]\0[\x0b\x11][\x09-\x10]", re.DOTALL)
_FORMATS = ("JPEG", "PNG", "BMP", "GIF", "PPM", "WEBP", "JPEG2000", "AVIF")


def read_picture(
    path: Path, *, grey: bool = False, on_doubt: Callable[[str], None] | None = None
) -> Image:
    """Decode a still. `grey` allows luma alone, where that is cheaper."""
    try:
        if not path.stat().st_size:
            raise UnreadableError(path, "is empty")
        if is_tiff(path):
            return _read_tiff(path)
        with open_header(path) as header:
            check_size(str(path), header.size)
            if _is_animated(header):
                raise _not_a_still(path)
            orientation, kind = _orientation(header), header.format
            is_jpeg = kind in _JPEG_FORMATS
            header_end = header.fp.tell() if is_jpeg and header.fp else 0
        data = path.read_bytes()
    except OSError as error:
        raise UnreadableError(path, f"cannot be read: {error.strerror}") from error
    if is_jpeg and data.rfind(_JPEG_END) < header_end:
        raise UnreadableError(path)  # OpenCV may make up the rest without a word.
    # OpenCV turns a picture only when it may also drop its alpha, so we do the turning.
    luma_flags = cv2.IMREAD_GRAYSCALE | cv2.IMREAD_IGNORE_ORIENTATION
    flags = luma_flags if grey and is_jpeg else cv2.IMREAD_UNCHANGED
    try:
        pixels = decode(str(path), np.frombuffer(data, np.uint8), flags=flags, on_doubt=on_doubt)
    except UnreadableError:
        if kind != "JPEG2000":
            raise
        return _read_odd_jpeg2000(path, jpeg2000_bits(data))
    return upright(usual_depth(full_range(pixels, stated_white(kind, data, pixels))), orientation)


def read_marked(path: Path) -> Flags:
    """Read an image that marks pixels: True where it is white, unless it is transparent there."""
    pixels = read_picture(path)
    brightness = luma(pixels)
    # Label images mark with 1, and an 8-bit mask saved in 16 bits marks with 255.
    peak = brightness.max()
    two_level = peak in (1, 255) and np.isin(brightness, (0, peak)).all()
    marked = brightness > (peak if two_level else white_level(pixels.dtype)) / 2
    if pixels.shape[2:] == (4,):
        marked &= pixels[..., 3] > white_level(pixels.dtype) / 2
    return np.asarray(marked)


def read_ignore(path: Path) -> Flags:
    if (ignored := read_marked(path)).all():
        raise InputError(
            f"{path} is all white, which leaves nothing to look at. Paint black what should count."
        )
    return ignored


def picture_size(path: Path) -> tuple[int, int]:
    """The (width, height) in the header of any picture but a TIFF."""
    with open_header(path) as header:
        return header.size


def is_tiff(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in _TIFF_SIGNATURES


def has_several_pages(path: Path) -> bool:
    """Whether a file is a stack or an animation. One that cannot be read is neither."""
    with suppress(OSError, InputError):
        if not path.is_file():
            return False
        if is_tiff(path):
            from tgrasta_cli.media.stills.tiff import Tiff

            with Tiff(path) as tiff:
                return len(list(islice(tiff.pages(), 2))) > 1 or tiff.is_cut_short()
        with open_header(path) as header:
            return _is_animated(header)
    return False


def _read_tiff(path: Path) -> Image:
    from tgrasta_cli.media.stills.tiff import (
        Tiff,  # Folders of other formats start sooner without it.
    )

    with Tiff(path) as tiff:
        pages = list(islice(tiff.pages(), 2)) or [0]
        if len(pages) > 1:
            raise _not_a_still(path)
        return tiff.read(pages[0], str(path))


def _read_odd_jpeg2000(path: Path, bits: int) -> Image:
    """OpenCV reads none that is signed or under 8 bits. Pillow does, and pads them with zeros."""
    try:
        with open_header(path) as picture:
            if picture.mode not in ("L", "LA", "I;16", "RGB", "RGBA"):
                raise UnreadableError(path)
            pixels = from_rgb(np.array(picture))
    except (OSError, ValueError) as error:
        raise UnreadableError(path) from error
    depth = 8 * pixels.itemsize
    return full_range(pixels, 2**depth - 2 ** max(depth - bits, 0))


def _not_a_still(path: Path) -> UnreadableError:
    return UnreadableError(path, "holds several frames; give it as an input of its own")


def open_header(path: Path) -> ImageFile:
    """Parse a file's header, leaving its pixels alone."""
    try:
        return PIL.Image.open(path, formats=_FORMATS)
    except Exception as error:  # Pillow's parsers raise all sorts on a damaged file.
        with suppress(OSError), path.open("rb") as file:
            if _DEEP_JPEG.match(file.read(2**16)):
                cause = "is a JPEG of more than 8 bits; convert it to PNG or TIFF"
                raise UnreadableError(path, cause) from error
        raise UnreadableError(path, "is damaged, or is not a picture") from error


def _is_animated(header: PIL.Image.Image) -> bool:
    with suppress(Exception):
        return header.format not in _JPEG_FORMATS and getattr(header, "is_animated", False)
    return True  # A second frame starts, and is damaged.


def _orientation(header: PIL.Image.Image) -> object:
    exif = PIL.Image.Exif()  # `header.getexif` would decode a whole PNG to look for one.
    with suppress(Exception):  # Damaged metadata is no reason to lose a picture.
        exif.load(header.info.get("exif", b""))
        return exif.get(Base.Orientation)
    return None
