"""Writing a TIFF stack a plane at a time, so that it may be larger than memory."""

import shutil
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

from tgrasta_cli.arrays import Image
from tgrasta_cli.errors import InputError
from tgrasta_cli.media.output.disk import writing
from tgrasta_cli.media.stills.stack_form import StackForm


class StackWriter:
    """Use it in a `with` block. A plane that is never written is black.

    Args:
        path: The file to make.
        form: What it takes over from the input.
        frames: How many it holds. If that is not known, each frame is one plane, and they are
            gathered in a temporary file, as a TIFF's header comes first.
    """

    def __init__(self, path: Path, form: StackForm, frames: int | None) -> None:
        self._path, self._form, self._frames = path, form, frames
        self._places = form.places(frames) if frames else None
        self._files = ExitStack()
        self._file: IO[bytes] | None = None
        self._start = self._written = 0

    def __enter__(self) -> "StackWriter":
        return self

    def __exit__(self, error: Any, *_: object) -> None:
        with writing(self._path), self._files:
            if self._file and not (error or self._frames):
                start = self._form.create(self._path, self._written, self._first)
                self._file.seek(0)
                with self._path.open("r+b") as file:
                    file.seek(start)
                    shutil.copyfileobj(self._file, file)

    def write(self, frame: int, plane: int, pixels: Image, label: str) -> None:
        """Store one plane of one frame, both counted from 0. Messages call the frame `label`."""
        with writing(self._path):
            file = self._file or self._open(pixels)
            if (pixels.shape, pixels.dtype) != (self._first.shape, self._first.dtype):
                raise InputError(
                    f"{label} differs in depth or colour from the first frame, but a stack's "
                    "frames cannot. Convert them alike, or use --format tif."
                )
            stored = self._form.stored(pixels)
            place = frame if self._places is None else int(self._places[frame, plane])
            file.seek(self._start + place * stored.nbytes)
            file.write(stored.data)
        self._written = frame + 1

    def _open(self, first: Image) -> IO[bytes]:
        self._first: Image = first
        if self._frames:
            self._start = self._form.create(self._path, self._frames, first)
            self._file = self._files.enter_context(self._path.open("r+b"))
        else:
            spool = tempfile.TemporaryFile(dir=self._path.parent)  # noqa: SIM115
            self._file = self._files.enter_context(spool)
        return self._file
