"""The value that a file calls white, for the formats in which it need not fill 8 or 16 bits."""

import re

from tgrasta_cli.arrays import Image, white_level

_PNM_HEADER = re.compile(rb"P([2356])(?:(?:\s|#[^\r\n]*[\r\n])+(\d+)){3}")  # Ends with maxval.
_JP2_SIZES = re.compile(rb"\xff\x4f\xff\x51.{38}(.)", re.DOTALL)  # Ends with the first precision.
_AV1_SETTINGS = re.compile(rb"av1C\x81.(.)", re.DOTALL)
_AV1_TWELVE_BITS = 0x20


def stated_white(kind: str | None, data: bytes, pixels: Image) -> float:
    """White in the `pixels` that OpenCV made of a file's `data`. `kind` is Pillow's format."""
    deep = pixels.itemsize > 1
    if kind == "PPM" and (header := _PNM_HEADER.match(data)):
        if deep or header[1] in b"56":  # OpenCV scales 8 bits that are written as text.
            return int(header[2])
    elif kind == "JPEG2000":
        return int(2 ** jpeg2000_bits(data)) - 1
    elif kind == "AVIF" and deep:
        twelve = any(flags[0] & _AV1_TWELVE_BITS for flags in _AV1_SETTINGS.findall(data))
        return 4095 if twelve else 1023
    return white_level(pixels.dtype)


def jpeg2000_bits(data: bytes) -> int:
    found = _JP2_SIZES.search(data)
    return (found[1][0] & 0x7F) + 1 if found else 8
