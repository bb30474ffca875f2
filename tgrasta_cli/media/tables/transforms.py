"""transforms.csv: for each frame, the matrix from an output pixel to an input pixel."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from tgrasta_cli.arrays import Matrix
from tgrasta_cli.errors import InputError
from tgrasta_cli.media.source import Frame
from tgrasta_cli.media.tables.cells import loose
from tgrasta_cli.media.tables.names import NameIndex
from tgrasta_cli.media.tables.reader import Row, Table
from tgrasta_cli.media.tables.writer import TableWriter

_ENTRIES = tuple(f"h{row}{column}" for row in range(3) for column in range(3))
COLUMNS = ("frame", "name", "time", "status", *_ENTRIES)
"""Version 1 of the format. Later versions may only add columns after these."""


@dataclass(frozen=True, slots=True)
class TransformRow:
    number: int
    name: str
    time: float | None
    status: str
    matrix: Matrix

    @classmethod
    def of(cls, frame: Frame, status: str, matrix: Matrix) -> Self:
        return cls(frame.number, frame.name, frame.time, str(status), matrix / matrix[2, 2])


class TransformWriter(TableWriter):
    def __init__(self, path: Path, *, keep: int = 0) -> None:
        super().__init__(path, COLUMNS, keep=keep)

    def add(self, row: TransformRow) -> None:
        self.write([row.number, row.name, row.time, row.status, *row.matrix.ravel().tolist()])


def read_transforms(path: Path) -> Iterator[TransformRow]:
    """Yield a table's rows. Only `frame` and the matrix are required."""
    lines: dict[int, int] = {}
    for row in Table(path, ("frame", *_ENTRIES), numeric=("time", *_ENTRIES)):
        frame = row.number("frame")
        if frame < 1 or not frame.is_integer():
            raise row.error(f"frame is {frame:g}, but frames are whole numbers, counted from 1.")
        number = int(frame)
        if lines.setdefault(number, row.line) != row.line:
            raise row.error(f"frame {number} is also on line {lines[number]}. Keep one of them.")
        time = row.number("time") if row.text("time") else None
        status = row.text("status").lower() or "ok"
        yield TransformRow(number, row.text("name"), time, status, _matrix(row))


class SavedTransforms:
    """A table, matched to an input whose images have these `names` (none, for a video).

    Rows go by name where the table is about those very images, and otherwise by frame number,
    as for another channel of the same recording.
    """

    def __init__(self, path: Path, names: Collection[str] = ()) -> None:
        self._path = path
        self.rows = {row.number: row for row in read_transforms(path)}
        self._named = NameIndex((row.name, row) for row in self.rows.values())
        known = [bool(self._named.matches(name)) for name in names]
        from_video = all(loose(row.name) == str(row.number) for row in self.rows.values())
        self._by_name = any(known) and (all(known) or not from_video)

    def row_for(self, number: int, name: str) -> TransformRow:
        found = self._named.matches(name) if self._by_name else []
        numbered = self.rows.get(number)
        if len(found) == 1:
            return found[0]
        if numbered and (not self._by_name or any(row is numbered for row in found)):
            return numbered
        raise InputError(
            f"{self._path} has no row for {name if self._by_name else f'frame {number}'}. "
            "Use the table of this recording, with the same --start and --end."
        )


def _matrix(row: Row) -> Matrix:
    matrix = np.array([row.number(entry) for entry in _ENTRIES]).reshape(3, 3)
    if np.linalg.matrix_rank(matrix) < 3:
        raise row.error("the matrix is singular, so it gives no picture. Check h00 to h22.")
    return matrix
