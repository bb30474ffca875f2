"""A learned scene, as the API hands it out and takes it back."""

import os
from pathlib import Path
from typing import Self

from tgrasta_cli.media.output.staging import output_file
from tgrasta_cli.pipeline.saved_model import SavedModel

PathLike = str | os.PathLike[str]


class Model:
    """A scene to start from, made by `train` or `Model.load`. Using it never changes it."""

    def __init__(self, saved: SavedModel, name: Path = Path("The model")) -> None:
        self._saved, self._name = saved, name

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a file from `save`, `tgrasta train` or `--save-model`."""
        return cls(SavedModel.read(Path(path)), Path(path))

    def save(self, path: PathLike) -> None:
        """Write a file that `--model` also takes. It replaces any other in one step."""
        with output_file(Path(path), force=True, inputs=()) as draft:
            self._saved.write(draft)
