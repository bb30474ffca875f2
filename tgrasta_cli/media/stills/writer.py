"""Writing one picture as PNG, JPEG or TIFF."""

import struct
import zlib
from pathlib import Path
from typing import IO, Literal

import cv2
import numpy as np

from tgrasta_cli.arrays import Image, white_level
from tgrasta_cli.errors import OutputError
from tgrasta_cli.media.kinds import TIFF_SUFFIXES
from tgrasta_cli.media.output.disk import writing
from tgrasta_cli.media.pixels import from_rgb, over_black
from tgrasta_cli.media.source import Source
from tgrasta_cli.media.stills.metadata import Metadata
from tgrasta_cli.media.stills.sequence import files_of

_JPEG_QUALITY = 95
_STRIP_ROWS = 64
_JFIF_HEADER_BYTES, _PNG_HEADER_BYTES = 20, 33
_APP1, _APP2 = 0xFFE1, 0xFFE2
_JPEG_PART_BYTES = 65_519  # Of a profile, in one segment.
# Long runs compress best as they are, and filtering them costs a third of a mask's time.
_MASK_SETTINGS = [cv2.IMWRITE_PNG_FILTER, cv2.IMWRITE_PNG_FILTER_NONE]


def write_picture(path: Path, pixels: Image, metadata: Metadata | None = None) -> None:
    """Write the format that the suffix names, keeping what it can of depth and alpha.

    PNG stores floating point as 16 bits, with 1 as white. JPEG has 8 bits, and black for alpha.
    """
    suffix = path.suffix.lower()
    if suffix in TIFF_SUFFIXES:
        data = None
    elif suffix == ".png":
        pixels = _as_depth(pixels, np.uint16) if pixels.dtype.kind == "f" else pixels
        data = _encode(path, pixels, _MASK_SETTINGS if _is_mask(pixels) else [])
        data = _with_png_chunks(data, metadata) if metadata else data
    elif suffix in (".jpg", ".jpeg"):
        flat = over_black(_as_depth(pixels, np.uint8))
        data = _encode(path, flat, [cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY])
        data = _with_jpeg_segments(data, metadata) if metadata else data
    else:
        raise OutputError(f"Cannot write {path}: its name must end in .png, .jpg or .tif.")
    with writing(path):
        path.unlink(missing_ok=True)  # It may be a hard link to a finished result.
        with path.open("w+b") as file:
            if data is None:
                _write_tiff(file, pixels, metadata)
            else:
                file.write(data)


def default_format(source: Source) -> Literal["png", "tif"]:
    """TIFF for TIFF input, which is also the only kind that can be floating point; else PNG."""
    paths = [file.path for file in files_of(source)] or [Path(source.label)]
    return "tif" if any(path.suffix.lower() in TIFF_SUFFIXES for path in paths) else "png"


def _encode(path: Path, pixels: Image, settings: list[int]) -> memoryview:
    done, data = cv2.imencode(path.suffix.lower(), pixels, settings)
    if not done:
        raise OutputError(f"Cannot write {path}: the picture does not fit that format. Use TIFF.")
    return data.data


def _with_jpeg_segments(data: memoryview, metadata: Metadata) -> memoryview:
    """OpenCV cannot write a profile that needs more than one segment."""
    exif, profile = metadata.exif(), metadata.profile or b""
    parts = [profile[at : at + _JPEG_PART_BYTES] for at in range(0, len(profile), _JPEG_PART_BYTES)]
    bodies = [(_APP1, b"Exif\0\0" + exif)] if exif else []
    if len(parts) < 256:
        bodies += [
            (_APP2, b"ICC_PROFILE\0" + bytes([number, len(parts)]) + part)
            for number, part in enumerate(parts, 1)
        ]
    segments = [struct.pack(">HH", marker, len(body) + 2) + body for marker, body in bodies]
    return memoryview(b"".join([data[:_JFIF_HEADER_BYTES], *segments, data[_JFIF_HEADER_BYTES:]]))


def _with_png_chunks(data: memoryview, metadata: Metadata) -> memoryview:
    """Given to OpenCV, a profile that libpng finds fault with would lose the whole picture."""
    profile = metadata.profile and b"ICC profile\0\0" + zlib.compress(metadata.profile)
    chunks = [
        struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))
        for name, body in ((b"iCCP", profile), (b"eXIf", metadata.exif()))
        if body
    ]
    head, rest = data[:_PNG_HEADER_BYTES], data[_PNG_HEADER_BYTES:]
    return memoryview(b"".join([head, *chunks, rest])) if chunks else data


def _write_tiff(file: IO[bytes], pixels: Image, metadata: Metadata | None) -> None:
    """OpenCV would leave alpha unmarked, and in some releases store float colour lossily."""
    import tifffile

    # NumPy would write a whole array itself, and not say that the disk is full.
    stored, mask = pixels.dtype.newbyteorder("<"), _is_mask(pixels)
    strips = (
        from_rgb(pixels[top : top + _STRIP_ROWS]).astype(stored).tobytes()  # BGR to RGB, here.
        for top in range(0, len(pixels), _STRIP_ROWS)
    )
    tifffile.imwrite(
        file,
        pixels if mask else strips,
        shape=pixels.shape,
        dtype=pixels.dtype,
        rowsperstrip=_STRIP_ROWS,
        photometric="rgb" if pixels.ndim == 3 else "minisblack",
        # Compressing a photograph takes many times as long as writing it, and at best halves it.
        compression="zlib" if mask else None,
        metadata=None,
        byteorder="<",
        **(metadata.tiff_options() if metadata else {}),
    )
    if metadata:
        metadata.finish_tiff(file)


def _is_mask(pixels: Image) -> bool:
    """A few rows tell, and a wrong guess costs only time or space."""
    rows = pixels[:: max(len(pixels) // 8, 1)]
    return rows.ndim == 2 and rows.dtype == np.uint8 and not ((rows > 0) & (rows < 255)).any()


def _as_depth(pixels: Image, depth: type[np.uint8 | np.uint16]) -> Image:
    if pixels.dtype == depth:
        return pixels
    white = np.iinfo(depth).max
    scaled = np.nan_to_num(pixels * np.float32(white / white_level(pixels.dtype)))
    return np.asarray(scaled.round().clip(0, white), depth)
