"""The pages of a TIFF file.

imageio reads them, because OpenCV multiplies 8-bit colour by its alpha, drops the alpha of grey,
and scrambles 16-bit planar colour. OpenCV steps in for other colour spaces, and for LZW where
imagecodecs is not installed.
"""

import re
import struct
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import imageio.v3 as iio
import numpy as np
from tifffile import COMPRESSION, FILETYPE, PHOTOMETRIC, PLANARCONFIG, TIFF, TiffFile

from tgrasta_cli.arrays import Image
from tgrasta_cli.errors import InputError
from tgrasta_cli.media.decoder_messages import logged_messages
from tgrasta_cli.media.limits import check_size
from tgrasta_cli.media.pixels import (
    UnreadableError,
    decode,
    from_rgb,
    full_range,
    upright,
    usual_depth,
)

_Tags = dict[str, Any]
_TABLES = (PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.PALETTE)
_PLAIN_COLOURS = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB, *_TABLES)
_INSTALL = "install the codecs extra: pip install 'tgrasta[codecs]'"
_MAX_CHANNELS = 4
_OPENCV_CODECS = re.compile(r"NONE|CCITT\w*|LZW|O?JPEG|(ADOBE_)?DEFLATE|PACKBITS|SGILOG\d*")
_OPENCV_BITS = (1, 8, 10, 12, 14, 16, 32, 64)
_BROKEN_LINK = re.compile(r"invalid (page )?offset|corrupted tag list|circular reference")


class Tiff:
    """An open TIFF file. Use it in a `with` block."""

    _reader: Any  # imageio's annotations leave out this plugin's `page`.

    def __init__(self, path: Path) -> None:
        self._path = path
        with ExitStack() as stack, _guarded(str(path)) as messages:
            self._resources = stack
            file = stack.enter_context(path.open("rb"))
            self._reader = stack.enter_context(iio.imopen(file, "r", plugin="tifffile"))
            self._listed: int = self._reader.properties(index=..., page=...).n_images
            # The parser stops at a broken link between pages, and only logs it.
            self._broken = any(map(_BROKEN_LINK.search, messages))
            self._count = max(self._listed, self._imagej_pages())
            self._resources = stack.pop_all()

    def __enter__(self) -> "Tiff":
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def pages(self) -> Iterator[int]:
        """The indices of the pages that are frames, and not thumbnails or masks."""
        for page in range(self._count):
            try:
                kind = self._tags(page, str(self._path)).get("NewSubfileType", 0)
            except UnreadableError:
                kind = 0  # `read` reports it.
            if not kind & (FILETYPE.REDUCEDIMAGE | FILETYPE.MASK):
                yield page

    def is_cut_short(self) -> bool:
        """Whether the file promises pages that cannot be found."""
        promised = self._imagej_count()
        return self._count < promised if promised > 1 else self._broken

    @cached_property
    def file(self) -> TiffFile:
        """For the axes, and where the pages lie, which imageio does not tell."""
        with _guarded(str(self._path)):
            # Micro-Manager's files have OME's description too.
            return self._resources.enter_context(TiffFile(self._path, is_mmstack=False))

    def _imagej_count(self) -> int:
        """How many images ImageJ noted in the file; 1 where it did not."""
        description = str(self._tags(0, str(self._path)).get("ImageDescription"))
        found = re.search(r"^images=(\d+)$", description, re.MULTILINE)
        return int(found[1]) if found else 1

    @cached_property
    def _through_table(self) -> bool:
        tags = self._tags(0, str(self._path))
        return shows_through_table(
            tags.get("PhotometricInterpretation"), str(tags.get("ImageDescription"))
        )

    def read(self, page: int, label: str, *, raw: bool = False) -> Image:
        """`raw` keeps the counts of a measurement, in place of how a viewer would show them."""
        tags = self._tags(page, label)
        with _guarded(label):
            check_size(label, (tags["ImageWidth"], tags["ImageLength"]))
            channels = tags.get("SamplesPerPixel", 1)
            if channels > _MAX_CHANNELS or tags.get("ImageDepth", 1) > 1:
                raise UnreadableError(label, "has more channels than grey or colour with alpha")
            pixels = self._unpacked(page, tags)
            if pixels is None:
                return self._read_with_opencv(page, tags, label)
            if channels > 1 and tags.get("PlanarConfiguration") == PLANARCONFIG.SEPARATE:
                pixels = np.moveaxis(pixels, 0, -1)
            if not (raw and self._through_table):
                pixels = _as_shown(pixels, tags, stretch=not raw)
            return upright(from_rgb(usual_depth(pixels)), tags.get("Orientation"))

    def _imagej_pages(self) -> int:
        """Count the whole pages of an ImageJ stack that does not list them all.

        They lie end to end, and their list comes last: it is the first thing lost when a file
        is cut, and past 4 GB it is never written.
        """
        tags, promised = self._tags(0, str(self._path)), self._imagej_count()
        if promised <= self._listed or tags.get("Compression", 1) != 1:
            return 0
        first = self.file.pages.first
        return min(promised, (self._path.stat().st_size - first.dataoffsets[0]) // first.nbytes)

    def _unlisted(self, page: int) -> Image:
        """Read, and not mapped: a map would come to hold the whole file in memory."""
        first = self.file.pages.first
        assert first.dtype
        stored = first.dtype.newbyteorder(self.file.byteorder)
        offset = first.dataoffsets[0] + page * first.nbytes
        pixels = np.fromfile(self._path, stored, first.size, offset=offset)
        return pixels.astype(first.dtype, copy=False).reshape(first.shape)

    def _tags(self, page: int, label: str) -> _Tags:
        with _guarded(label):
            return dict(self._reader.metadata(index=..., page=page if page < self._listed else 0))

    def _unpacked(self, page: int, tags: _Tags) -> Image | None:
        """The page's samples, or None where they need a codec or a colour conversion."""
        if (
            tags.get("PhotometricInterpretation", PHOTOMETRIC.MINISBLACK) not in _PLAIN_COLOURS
            or tags.get("Compression", 1) not in TIFF.DECOMPRESSORS
            or tags.get("Predictor", 1) not in TIFF.UNPREDICTORS
        ):
            return None
        if page >= self._listed:
            return self._unlisted(page)
        try:
            return np.asarray(self._reader.read(index=..., page=page))
        except (NotImplementedError, ImportError):  # Packed samples, such as 12-bit ones.
            return None

    def _read_with_opencv(self, page: int, tags: _Tags, label: str) -> Image:
        codec = COMPRESSION(tags.get("Compression", 1)).name
        advice = "save it as RGB with Deflate" if find_spec("imagecodecs") else _INSTALL
        if not _OPENCV_CODECS.fullmatch(codec):
            raise UnreadableError(label, f"is compressed with {codec}; {advice}")
        bits = np.max(tags.get("BitsPerSample", 1))
        deep, planar = bits > 8, tags.get("PlanarConfiguration") == PLANARCONFIG.SEPARATE
        samples = tags.get("SamplesPerPixel", 1)
        if (deep and planar and samples > 1) or samples == 2 or bits not in _OPENCV_BITS:
            raise UnreadableError(label, f"has its samples packed in an unusual way; {advice}")
        pixels = decode(label, self._starting_at(page))
        if deep:
            pixels = _black_is_zero(pixels, tags)
        elif pixels.shape[2:] == (4,) and 2 in tags.get("ExtraSamples", ()):  # Straight alpha.
            colour = pixels[..., :3] * np.float32(255) / np.maximum(pixels[..., 3:], 1)
            pixels[..., :3] = colour.round().clip(0, 255)
        return usual_depth(pixels)

    def _starting_at(self, page: int) -> Image:
        """The file's bytes, with the header pointing at this page. The file itself is untouched.

        OpenCV would walk to each page from the first, which takes minutes for a long stack.
        """
        data = np.memmap(self._path, mode="c")
        layout = self.file.tiff
        # The header is twice as long as an offset, and ends with that of the first page.
        struct.pack_into(
            layout.offsetformat, data.data, layout.offsetsize, self.file.pages[page].offset
        )
        return data


def shows_through_table(photometric: object, description: str) -> bool:
    """Whether a palette or an inversion is only ImageJ's way of showing measured values."""
    return photometric in _TABLES and description.startswith("ImageJ=")


def _as_shown(pixels: Image, tags: _Tags, *, stretch: bool) -> Image:
    photometric = tags.get("PhotometricInterpretation")
    if photometric == PHOTOMETRIC.PALETTE:
        palette = np.reshape(tags["ColorMap"], (3, -1)).T
        palette = palette >> 8 if palette.max() > 255 else palette  # Some writers use 8 bits.
        return np.asarray(palette.astype(np.uint8).take(pixels, axis=0))
    bits = tags.get("BitsPerSample", 1)
    packed = pixels.dtype in (np.uint8, np.uint16) and np.ptp(bits) == 0
    if packed and (stretch or photometric == PHOTOMETRIC.MINISWHITE):
        pixels = full_range(pixels, 2 ** int(np.max(bits)) - 1)
    return _black_is_zero(pixels, tags)


def _black_is_zero(pixels: Image, tags: _Tags) -> Image:
    inverted = tags.get("PhotometricInterpretation") == PHOTOMETRIC.MINISWHITE
    return ~pixels if inverted and pixels.dtype.kind in "bu" else pixels


@contextmanager
def _guarded(label: str) -> Iterator[list[str]]:
    """Hush the parser, and turn whatever it raises on a damaged file into one error."""
    with logged_messages("tifffile") as messages:
        try:
            yield messages
        except InputError:
            raise
        except Exception as error:
            raise UnreadableError(label) from error
