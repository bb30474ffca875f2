"""Where each frame goes in the output: tracked as it comes, or settled by an earlier pass."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from tgrasta_cli.arrays import Image, Matrix, State
from tgrasta_cli.camera.render import render
from tgrasta_cli.engine.pose import Pose
from tgrasta_cli.errors import UsageError
from tgrasta_cli.jobs.footage import Footage
from tgrasta_cli.jobs.model import Model
from tgrasta_cli.media.source import Frame
from tgrasta_cli.media.summary import read_summary
from tgrasta_cli.media.transforms import SavedTransforms
from tgrasta_cli.scene.split import Split
from tgrasta_cli.settings import Border, Size


@dataclass(frozen=True, slots=True)
class Placement:
    frame: Frame
    status: str
    transform: Matrix  # An output pixel to a frame pixel.
    pose: Pose | None = None
    state: State | None = None  # The tracker's, if a checkpoint is due.


class Replay:
    """The placements of --use-transforms."""

    def __init__(self, table: Path, footage: Footage, border: Border) -> None:
        if border == "background":
            raise UsageError(
                "--use-transforms learns no background to fill edges with. "
                "Use --border replicate or black."
            )
        self._rows = SavedTransforms(table, [file.name for file in footage.files])
        # A table does not say how large its output was, but the summary beside it does.
        summary = read_summary(table.parent) if table.name == "transforms.csv" else None
        chosen = footage.selection.size or footage.selection.roi or footage.selection.windows
        known = summary and not chosen and summary.get("size")
        self.size = Size(*known) if known else footage.window.size

    def place(self, frame: Frame) -> Placement:
        row = self._rows.row_for(frame.number, frame.name)
        return Placement(frame, row.status, row.matrix)


def with_painters(
    placements: Iterable[Placement], size: Size, border: Border, model: Model | None
) -> Iterator[tuple[Placement, Callable[[], Image]]]:
    """Give each placement the function that draws it, which any thread may call."""

    def paint(placed: Placement, split: Split | None) -> Image:
        fill = None if border == "replicate" else np.zeros(())
        if split:
            fill = split.background_through(placed.transform, size)
        return render(placed.frame.pixels, placed.transform, size, fill=fill)

    for placed in placements:
        split = None
        if border == "background" and model and placed.pose:
            split = model.split(placed.frame, placed.pose)
        yield placed, partial(paint, placed, split)
