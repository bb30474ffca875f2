"""The `--windows` table: a starting box for each image, as a detector gives it."""

from pathlib import Path

from tgrasta_cli.errors import InputError
from tgrasta_cli.media.tables.names import NameIndex
from tgrasta_cli.media.tables.reader import Row, Table
from tgrasta_cli.settings import Box


class Windows:
    """The boxes of a `name,x,y,width,height` table."""

    def __init__(self, path: Path) -> None:
        self._path = path
        table = Table(path, ("name", *Box._fields), numeric=Box._fields)
        rows = [(_name(row), (row.line, _box(row))) for row in table]
        self.boxes = [box for _, (_, box) in rows]
        self._named = NameIndex(rows)

    def box_for(self, name: str, file: Path | None = None) -> Box:
        """The box of the frame with this name. Its `file` tells apart images of one stem."""
        found = self._named.matches(name, str(file or ""))
        if not found:
            raise InputError(
                f"{self._path} has no row for {file.name if file else name}. "
                "Add its box, or leave that image out."
            )
        if len({box for _, box in found}) > 1:
            lines = " and ".join(str(line) for line, _ in found)
            raise InputError(
                f"{self._path}, lines {lines}: {name} has several boxes. Keep one of them."
            )
        return found[0][1]


def _name(row: Row) -> str:
    if not (name := row.text("name")):
        raise row.error("name is empty. Give the image's file name, or a video's frame number.")
    return name


def _box(row: Row) -> Box:
    box = Box(*map(row.number, Box._fields))
    if min(box.width, box.height) <= 1:
        raise row.error(
            f"the box is {box.width:g}x{box.height:g}. Give its width and height in pixels."
        )
    return box
