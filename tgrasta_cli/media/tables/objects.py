"""objects.csv: a box for each thing in each frame."""

from pathlib import Path

from tgrasta_cli.background.objects import ObjectBox
from tgrasta_cli.media.tables.writer import TableWriter

COLUMNS = ("frame", "name", "time", "id", "x", "y", "width", "height", "area")
"""Version 1 of the format. Later versions may only add columns after these."""


class ObjectWriter(TableWriter):
    def __init__(self, path: Path, *, keep: int = 0) -> None:
        super().__init__(path, COLUMNS, keep=keep)

    def add(self, found: ObjectBox, *, timed: bool) -> None:
        """Stills are not `timed`, and their times stay empty."""
        time = found.time if timed else None
        self.write([found.frame, found.name, time, found.id, *found.box, found.area])
