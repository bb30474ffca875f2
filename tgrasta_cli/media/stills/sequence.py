"""A sequence of image files: a folder, or a list as a shell glob gives it."""

import os
import re
import shlex
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from itertools import chain, count
from pathlib import Path

from natsort import natsorted, ns

from tgrasta_cli.errors import InputError
from tgrasta_cli.media.kinds import PICTURE_SUFFIXES, UNSUPPORTED_SUFFIXES, VIDEO_SUFFIXES
from tgrasta_cli.media.source import Source
from tgrasta_cli.media.stills.indexed import Decode, IndexedSource
from tgrasta_cli.media.stills.reader import read_picture
from tgrasta_cli.settings import Position

_STRAY_BYTE = re.compile("[\udc80-\udcff]")


@dataclass(frozen=True, slots=True)
class ImageFile:
    """The file behind the frame of this number and name."""

    number: int
    name: str
    path: Path


class ImageSource(IndexedSource):
    """Image files in natural order. Their sizes, depths and channels may differ."""

    def __init__(
        self,
        label: str,
        paths: Iterable[Path],
        *,
        start: Position | None = None,
        end: Position | None = None,
        fps: float | None = None,
    ) -> None:
        ordered = _in_natural_order(set(paths))
        self._paths = [path for path in ordered if path.suffix.lower() in PICTURE_SUFFIXES]
        unsupported = [path for path in ordered if path.suffix.lower() in UNSUPPORTED_SUFFIXES]
        if not self._paths:
            advice = _advice(ordered, unsupported)
            raise InputError(f"{label} holds no images to work on. {advice}")

        names = list(_unique_names(self._paths))
        super().__init__(label, names, start=start, end=end, fps=fps)
        self.files = [ImageFile(at + 1, names[at], self._paths[at]) for at in self._selected]
        """The selected files, readable or not."""
        self._doubted = False
        if unsupported:
            self.warnings.append(
                f"{_describe(unsupported)} in {label} cannot be read, and took no part. "
                "Convert them to JPEG, PNG or TIFF to use them."
            )

    def _decoder(self, *, grey: bool) -> AbstractContextManager[Decode]:
        return nullcontext(
            lambda index: read_picture(self._paths[index], grey=grey, on_doubt=self._doubt)
        )

    def _doubt(self, label: str) -> None:
        if not self._doubted:  # Once is enough: a camera that pads one file pads them all.
            self._doubted = True
            self.warnings.append(
                f"{label} has data left over after its picture, so it may be damaged, as may "
                "others after it. It was used; check that it looks right."
            )


def files_of(source: Source) -> list[ImageFile]:
    """The selected files of a sequence of images. Any other input has none."""
    return source.files if isinstance(source, ImageSource) else []


def visible_files(folder: Path) -> list[Path]:
    """A folder's own files, hidden ones aside. A broken link counts, so that it is reported."""
    try:
        with os.scandir(folder) as entries:
            return [
                folder / entry.name
                for entry in entries
                if not entry.name.startswith(".") and (entry.is_file() or not Path(entry).exists())
            ]
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}.") from error


def _in_natural_order(paths: Iterable[Path]) -> list[Path]:
    # The plain sort settles ties, such as 01.png with 1.png, the same way on every system.
    return natsorted(
        sorted(paths, key=str),
        key=lambda path: (str(path.parent), path.stem, path.suffix),
        alg=ns.IGNORECASE,
    )


def _unique_names(paths: Sequence[Path]) -> Iterator[str]:
    """Each file's stem or, where that is taken, `stem_png`, `stem_png_2` and so on.

    A name depends only on the files before it, so adding later ones changes none.
    """
    taken: set[str] = set()
    for path in paths:
        # Bytes that are not UTF-8 could go in no table, so they are spelt out.
        text = os.fsencode(path.stem).decode(errors="surrogateescape")
        stem = _STRAY_BYTE.sub(lambda byte: f"%{ord(byte[0]) & 0xFF:02X}", text)
        longer = f"{stem}_{path.suffix[1:]}"
        choices = chain([stem, longer], (f"{longer}_{number}" for number in count(2)))
        name = next(choice for choice in choices if _case_blind(choice) not in taken)
        taken.add(_case_blind(name))
        yield name


def _case_blind(name: str) -> str:
    """A name as the file systems of macOS and Windows compare it."""
    return unicodedata.normalize("NFD", name).casefold()


def _advice(files: Sequence[Path], unsupported: Sequence[Path]) -> str:
    """What to do about files among which there is no image to read."""
    advice = []
    if unsupported:
        advice.append(
            f"{_describe(unsupported)} cannot be read. Convert them to JPEG, PNG or TIFF."
        )
    videos = [path for path in files if path.suffix.lower() in VIDEO_SUFFIXES]
    if globs := sorted({f"{shlex.quote(str(path.parent))}/*{path.suffix}" for path in videos}):
        advice.append(f"For each of its videos, give {' '.join(globs)}")
    return (
        " ".join(advice)
        or "Name a video, or the folder that holds the JPEG, PNG or TIFF files itself."
    )


def _describe(paths: Sequence[Path]) -> str:
    return paths[0].name + (f" and {len(paths) - 1} more like it" if len(paths) > 1 else "")
