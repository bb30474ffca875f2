"""Placing frames as an earlier run's table says."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from tgrasta_cli.errors import InputError, UsageError
from tgrasta_cli.media.source import Frame
from tgrasta_cli.media.summary import read_summary
from tgrasta_cli.media.tables.transforms import SavedTransforms
from tgrasta_cli.pipeline.aligned import Aligned
from tgrasta_cli.pipeline.footage import Footage, alike, dimensions
from tgrasta_cli.settings import Border, Size


class Replay:
    """Stands in for a session, under --use-transforms."""

    def __init__(self, table: Path, footage: Footage, border: Border) -> None:
        if border == "background":
            raise UsageError(
                "--use-transforms learns no background to fill edges with. "
                "Use --border replicate or black."
            )
        self._rows = SavedTransforms(table, [file.name for file in footage.files])
        # A table holds no sizes, but the summary beside it does.
        summary = (read_summary(table.parent) if table.name == "transforms.csv" else None) or {}
        made_for = Size(*summary.get("input_size", footage.size))
        if not (alike(made_for, footage.size) or summary["settings"]["windows"]):
            raise InputError(
                f"{table} is for frames of {dimensions(made_for)}, but {footage.label} is "
                f"{dimensions(footage.size)}. Scale them alike, or leave out --use-transforms."
            )
        chosen = footage.selection.size or footage.selection.roi or footage.selection.windows
        size = footage.window.size
        self.size = size if chosen else Size(*summary.get("size", size))

    def align(
        self, frames: Iterable[Frame], checkpoint_due: Callable[[], bool] = lambda: False
    ) -> Iterator[Aligned]:
        for frame in frames:
            row = self._rows.row_for(frame.number, frame.name)
            yield Aligned(frame, row.status, row.matrix, state={} if checkpoint_due() else None)
