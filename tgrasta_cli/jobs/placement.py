"""Where each frame goes in the output: tracked as it comes, or settled by an earlier run."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tgrasta_cli.arrays import Image, Matrix, State
from tgrasta_cli.camera.render import render
from tgrasta_cli.engine.pose import Pose
from tgrasta_cli.errors import InputError, UsageError
from tgrasta_cli.jobs.footage import Footage, alike, dimensions
from tgrasta_cli.media.source import Frame
from tgrasta_cli.media.summary import read_summary
from tgrasta_cli.media.tables.transforms import SavedTransforms
from tgrasta_cli.scene.split import Split
from tgrasta_cli.settings import Border, Size


@dataclass(frozen=True, slots=True)
class Placement:
    frame: Frame
    status: str
    transform: Matrix  # An output pixel to a frame pixel.
    pose: Pose | None = None
    state: State | None = None  # The tracker's, if a checkpoint is due.

    def paint(self, size: Size, border: Border, split: Split | None) -> Image:
        """Draw the frame, with its `split` for a border of background. Any thread may call this."""
        fill = None if border == "replicate" else np.zeros(())
        if split:
            fill = split.background_through(self.transform, size)
        return render(self.frame.pixels, self.transform, size, fill=fill)


class Replay:
    """The placements of --use-transforms."""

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

    def place(
        self, frames: Iterable[Frame], checkpoint_due: Callable[[], bool] = lambda: False
    ) -> Iterator[Placement]:
        for frame in frames:
            row = self._rows.row_for(frame.number, frame.name)
            yield Placement(frame, row.status, row.matrix, state={} if checkpoint_due() else None)
