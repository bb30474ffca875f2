"""Finding an image's row by name, in a table that a spreadsheet may have retyped."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import PurePosixPath
from typing import Generic, TypeVar

from tgrasta_cli.media.kinds import PICTURE_SUFFIXES
from tgrasta_cli.media.tables.cells import loose

_Value = TypeVar("_Value")


class NameIndex(Generic[_Value]):
    """Values by name, with or without folder, extension, letter case and leading zeros."""

    def __init__(self, entries: Iterable[tuple[str, _Value]]) -> None:
        self._exact: defaultdict[str, list[_Value]] = defaultdict(list)
        self._loose: defaultdict[str, list[_Value]] = defaultdict(list)
        for name, value in entries:
            path = PurePosixPath(name.replace("\\", "/"))
            for key in {name, *_endings(path)}:
                self._exact[key].append(value)
            stem = path.stem if path.suffix.lower() in PICTURE_SUFFIXES else path.name
            self._loose[loose(stem)].append(value)

    def matches(self, name: str, file: str = "") -> list[_Value]:
        """The values that best fit a frame's name and, where it has one, its file."""
        path = PurePosixPath(file.replace("\\", "/"))
        for key in (*_endings(path), name):
            if key in self._exact:
                return self._exact[key]
        return self._loose.get(loose(name), [])


def _endings(path: PurePosixPath) -> list[str]:
    """`a/b/c.png`, `b/c.png` and `c.png`."""
    return ["/".join(path.parts[first:]) for first in range(len(path.parts))]
