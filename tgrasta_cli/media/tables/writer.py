"""Writing CSV a row at a time, in a form that is safe to open in a spreadsheet."""

import csv
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Self

from tgrasta_cli.errors import OutputError
from tgrasta_cli.media.output.disk import writing
from tgrasta_cli.media.tables.cells import guard

Cell = str | int | float | None


class TableWriter:
    """A UTF-8 table under a header. Use it in a `with` block.

    To carry on an earlier table, pass as `keep` what its `rows` was at a `flush`.
    """

    def __init__(self, path: Path, columns: Sequence[str], *, keep: int = 0) -> None:
        self._path = path
        self.rows = keep
        self._flushed_bytes: int | None = None
        with writing(path):
            if keep:
                _cut_after(path, columns, keep)
            self._file = path.open("a" if keep else "w", encoding="utf-8", newline="")
            self._writer = csv.writer(self._file)
            if not keep:
                self._writer.writerow(columns)

    def write(self, cells: Iterable[Cell]) -> None:
        """Add a row. Floats keep every digit, None is empty, and text never becomes a formula."""
        with writing(self._path):
            self._writer.writerow(guard(cell) if isinstance(cell, str) else cell for cell in cells)
        self.rows += 1

    def flush(self) -> None:
        """Make the rows so far outlive the process. Call it before saving a checkpoint."""
        with writing(self._path):
            self._file.flush()
            self._flushed_bytes = self._file.tell()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        with suppress(OSError) if failure else writing(self._path):
            try:
                self._file.close()
            except OSError:
                if self._flushed_bytes is not None:  # A full disk may have taken half a row.
                    os.truncate(self._path, self._flushed_bytes)
                raise


def _cut_after(path: Path, columns: Sequence[str], keep: int) -> None:
    """Drop the rows, whole or not, that were written after the first `keep`."""
    with path.open("r+b") as file:

        def whole_lines() -> Iterator[str]:
            return (line.decode(errors="replace") for line in file if line.endswith(b"\n"))

        rows = csv.reader(whole_lines())
        with suppress(csv.Error):
            if next(rows, None) == list(columns) and sum(1 for _ in islice(rows, keep)) == keep:
                file.truncate(file.tell())
                return
    raise OutputError(
        f"{path} has changed since it was written, so it cannot be carried on. "
        "Use -f, without --resume, to make it again."
    )
