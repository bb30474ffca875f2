"""events.csv: when and where something moved."""

from pathlib import Path

from tgrasta_cli.background.events import Event
from tgrasta_cli.media.tables.writer import Cell, TableWriter

COLUMNS = (
    *("first_frame", "last_frame", "start_time", "end_time"),
    *("x", "y", "width", "height", "peak_area"),
)
"""Version 1 of the format. Later versions may only add columns after these."""


class EventWriter(TableWriter):
    def __init__(self, path: Path, *, keep: int = 0) -> None:
        super().__init__(path, COLUMNS, keep=keep)

    def add(self, event: Event, *, timed: bool) -> None:
        """Stills are not `timed`, and their times stay empty."""
        self.write(event_row(event, timed=timed).values())


def event_row(event: Event, *, timed: bool = True) -> dict[str, Cell]:
    times = (event.start, event.end) if timed else (None, None)
    cells = event.first_frame, event.last_frame, *times, *event.box, event.peak_area
    return dict(zip(COLUMNS, cells, strict=True))
