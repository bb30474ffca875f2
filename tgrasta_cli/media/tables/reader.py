"""Reading CSV as people and spreadsheets save it, or saying on which line that fails."""

import csv
import io
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from pathlib import Path

from tgrasta_cli.errors import InputError
from tgrasta_cli.media.tables.cells import loose, readings, unguard
from tgrasta_cli.media.text import read_text

_DELIMITERS = ",;\t|"
_MAX_TITLE_LINES = 50


class Table:
    """The rows under the first line that names all of `columns`, in any order and letter case.

    `numeric` names the columns whose cells tell which decimal mark the table uses.
    """

    def __init__(self, path: Path, columns: Sequence[str], *, numeric: Sequence[str]) -> None:
        self.path = path
        self._text = read_text(path)
        self._numeric = numeric
        self._header_line, self._delimiter, self._header = self._find_header(columns)
        for column in columns:
            if self._header.count(column) > 1:
                raise self.error(self._header_line, f"two columns are called {column}. Keep one.")

    def __iter__(self) -> Iterator["Row"]:
        empty = True
        for line, cells in self._records():
            if "".join(cells).strip() and not self._is_header(cells):
                empty = False
                yield self._row(line, cells)
        if empty:
            raise InputError(f"{self.path} has no rows under its header. Add one for each frame.")

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {cause}")

    @cached_property
    def decimal_mark(self) -> str | None:
        """The mark that the table's numbers show, or else the one that its delimiter implies."""
        for row in self:
            for column in self._numeric:
                if len(marks := readings(row.text(column))) == 1:
                    return next(iter(marks))
        return {",": ".", ";": ","}.get(self._delimiter)

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        """The cells of each record under the header, and the line on which it starts."""
        lines = io.StringIO(self._text).readlines()[self._header_line :]
        read = partial(csv.reader, delimiter=self._delimiter, skipinitialspace=True)
        reader, start = read(lines), 0
        try:
            for cells in reader:
                if any("\n" in cell for cell in cells):
                    # A lenient reader lets an open quote take in the rows after it.
                    next(read(lines[start : reader.line_num], strict=True))
                yield self._header_line + start + 1, cells
                start = reader.line_num
        except csv.Error as error:
            cause = "a quotation mark is never closed. Close it, or remove it."
            raise self.error(self._header_line + start + 1, cause) from error

    def _find_header(self, columns: Sequence[str]) -> tuple[int, str, list[str]]:
        closest: list[str] = []
        for line, text in enumerate(islice(io.StringIO(self._text), _MAX_TITLE_LINES), start=1):
            for delimiter in _DELIMITERS:
                header = [_column_name(cell) for cell in text.split(delimiter)]
                found = [column for column in columns if column in header]
                if len(found) == len(columns):
                    cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
                    return line, delimiter, [_column_name(cell) for cell in cells]
                closest = max(closest, found, key=len)
        missing = ", ".join(column for column in columns if column not in closest)
        fault = f"has no column called {missing}" if closest else "has no header"
        raise InputError(f"{self.path} {fault}. Its first line should name {','.join(columns)}.")

    def _is_header(self, cells: list[str]) -> bool:
        """Tables that were joined end to end repeat their header."""
        return all(_column_name(a) == b for a, b in zip(cells, self._header, strict=False))

    def _row(self, line: int, cells: list[str]) -> "Row":
        named = max(index for index, column in enumerate(self._header, start=1) if column)
        if "".join(cells[named:]).strip():
            raise self.error(
                line,
                f"there are {len(cells)} cells, but the header names {named}. "
                f"Put quotes around any cell that holds {self._delimiter!r}.",
            )
        return Row(self, line, dict(zip(self._header, cells, strict=False)))


@dataclass(frozen=True, slots=True)
class Row:
    table: Table
    line: int
    cells: dict[str, str]

    def text(self, column: str) -> str:
        return unguard(self.cells.get(column, ""))

    def number(self, column: str) -> float:
        cell = self.text(column)
        values = readings(cell)
        if len(set(values.values())) > 1:
            mark = self.table.decimal_mark
            if mark is None or mark not in cell:
                raise self.error(
                    f"{column} is {cell}, which could be {values['.']:g} or {values[',']:g}. "
                    "Write it without a thousands separator, or with a fourth decimal."
                )
            return values[mark]
        value = next(iter(values.values()), math.nan)
        if not math.isfinite(value):
            shown = repr(cell) if cell else "empty"
            raise self.error(f"{column} is {shown}, but must be a finite number.")
        return value

    def error(self, cause: str) -> InputError:
        return self.table.error(self.line, cause)


def _column_name(cell: str) -> str:
    """A header cell without case, quotes, a comment sign, or a unit as in `x (px)`."""
    return re.sub(r"\s*[(\[].*[)\]]$", "", loose(cell).strip("\"'#\ufeff "))
