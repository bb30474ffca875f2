"""A photo's EXIF data and ICC profile, carried from its file to one that is made of it."""

import io
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Self

import PIL.Image
from PIL.ExifTags import IFD, Base
from PIL.TiffImagePlugin import ImageFileDirectory_v2

from tgrasta_cli.arrays import Image
from tgrasta_cli.media.stills.reader import is_tiff, open_header

_PREFIX = b"Exif\0\0"
_MOST_EXIF_BYTES = 65_500  # What a JPEG holds.
_PROFILE_SPACE = slice(16, 20)
# The tags of the main directory that say nothing of how the pixels are stored or turned.
_TEXTS: tuple[int, ...] = (
    *(Base.ImageDescription, Base.Make, Base.Model, Base.Software),
    *(Base.DateTime, Base.Artist, Base.Copyright),
)
_SCALE = (Base.XResolution, Base.YResolution, Base.ResolutionUnit)

_Directory = dict[int, Any]


@dataclass(frozen=True, slots=True)
class Metadata:
    """Fitted to the picture that it goes with: upright, of its size, and without a thumbnail."""

    main: _Directory
    directories: dict[int, _Directory]  # The camera's settings and its position, by their tags.
    profile: bytes | None

    @classmethod
    def read(cls, path: Path, pixels: Image) -> Self | None:
        """That of a file, for these `pixels` made from it. None if it is too damaged to write."""
        with suppress(Exception), path.open("rb") as file:  # Pillow raises all sorts on damage.
            exif, texts = PIL.Image.Exif(), _TEXTS
            if is_tiff(path):
                # Its description tells of the old file's layout. Its software has not made ours.
                texts = tuple(set(texts) - {Base.ImageDescription, Base.Software})
                exif.load_from_fp(file)
                profile = exif.get(Base.InterColorProfile)
            else:
                with open_header(path) as header:
                    exif.load(header.info.get("exif", b""))
                    profile = header.info.get("icc_profile")
            space = b"GRAY" if pixels.ndim == 2 else b"RGB "
            found = cls(
                {tag: exif[tag] for tag in (*texts, *_SCALE) if tag in exif},
                _directories(exif, pixels),
                profile if profile and profile[_PROFILE_SPACE] == space else None,
            )
            if len(found.exif()) > _MOST_EXIF_BYTES:
                found.directories.get(IFD.Exif, {}).pop(Base.MakerNote, None)
            return found if len(found.exif()) <= _MOST_EXIF_BYTES else cls({}, {}, found.profile)
        return None

    def exif(self) -> bytes:
        """The block that JPEG and PNG hold, which is laid out as a small TIFF file."""
        if not (self.main or self.directories):
            return b""
        exif = PIL.Image.Exif()
        exif.update(self.main | self.directories)
        return exif.tobytes().removeprefix(_PREFIX)

    def tiff_options(self) -> dict[str, Any]:
        """For `tifffile.imwrite`. Call `finish_tiff` on what it writes."""
        texts = [
            (tag, "s", 0, text.encode("latin-1", "replace"), True)
            for tag, text in self.main.items()
            if tag in _TEXTS and isinstance(text, str)
        ]
        named: dict[int, str] = {Base.ImageDescription: "description", Base.Software: "software"}
        options: dict[str, Any] = {named[it[0]]: it[3] for it in texts if it[0] in named}
        options["extratags"] = [it for it in texts if it[0] not in named]
        options["extratags"] += [(tag - 1, "I", 1, 0, True) for tag in self.directories]
        with suppress(LookupError, TypeError, ValueError):
            across, down, unit = (self.main[tag] for tag in _SCALE)
            if float(across) > 0 and float(down) > 0 and unit in (1, 2, 3):
                options |= {"resolution": (float(across), float(down)), "resolutionunit": unit}
        return options | {"iccprofile": self.profile}

    def finish_tiff(self, file: IO[bytes]) -> None:
        """Append the directories to a little-endian file, and point its stand-in tags at them."""
        from tgrasta_cli.media.stills.tags import rename_tag

        for tag, entries in self.directories.items():
            directory = ImageFileDirectory_v2(prefix=b"II", group=tag)
            directory.update(entries)
            file.write(bytes(file.seek(0, io.SEEK_END) % 2))
            offset = file.tell()
            file.write(directory.tobytes(offset))
            rename_tag(file, tag - 1, tag, offset)


def _directories(exif: PIL.Image.Exif, pixels: Image) -> dict[int, _Directory]:
    found = {int(tag): dict(exif.get_ifd(tag)) for tag in (IFD.Exif, IFD.GPSInfo)}
    if settings := found[IFD.Exif]:
        settings[Base.ExifImageHeight], settings[Base.ExifImageWidth] = pixels.shape[:2]
        if settings.pop(IFD.Interop, None):
            settings[IFD.Interop] = dict(exif.get_ifd(IFD.Interop))
    return {tag: entries for tag, entries in found.items() if entries}
