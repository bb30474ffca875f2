"""From a function's arguments to a session on its input."""

import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self, TypeVar

import numpy as np

from tgrasta_cli.api.model import Model, PathLike
from tgrasta_cli.arrays import Flags, Image, copied
from tgrasta_cli.errors import UsageError
from tgrasta_cli.media.arrays import ArraySource
from tgrasta_cli.media.inputs import open_source
from tgrasta_cli.media.source import Source
from tgrasta_cli.pipeline.footage import Footage
from tgrasta_cli.pipeline.job import Silent
from tgrasta_cli.pipeline.session import Session
from tgrasta_cli.pipeline.threads import Threads
from tgrasta_cli.settings import Box, Command, Encoding, Selection, Settings

_Result = TypeVar("_Result")

Frames = Iterable[Image] | PathLike
Region = Sequence[float] | None
Ignored = Image | Flags | PathLike | None


@dataclass(frozen=True, slots=True)
class Run:
    """One call's session, which works on the caller's thread."""

    session: Session
    footage: Footage
    settings: Settings
    threads: Threads

    @classmethod
    def open(
        cls,
        command: Command,
        frames: Frames,
        settings: Settings,
        *,
        fps: float | None = None,
        roi: Region,
        ignore: Ignored,
        model: Model | PathLike | None = None,
    ) -> Self | None:
        """None if there are no frames."""
        if isinstance(ignore, str | os.PathLike):
            selection, ignored = Selection(roi=_box(roi), ignore=Path(ignore)), None
        else:
            selection, ignored = Selection(roi=_box(roi)), _flags(ignore)
        settings, saved = replace(settings, selection=selection, encoding=Encoding(fps=fps)), None
        if model is not None:
            model = model if isinstance(model, Model) else Model.load(model)
            settings = replace(settings, model=model._name)
            saved = replace(model._saved, state=copied(model._saved.state))
        source: Source
        if isinstance(frames, str | os.PathLike):
            source = open_source((os.fspath(frames),), fps=fps)
        elif not list((source := ArraySource(frames, fps)).sample(1)):
            return None
        footage = Footage(source, selection)
        if ignored is not None:  # An error about its size calls it by the argument's name.
            footage.ignore, footage.selection = ignored, replace(selection, ignore=Path("ignore"))
        session = Session(command, footage, settings, Silent(), saved=saved)
        return cls(session, footage, settings, Threads(1, footage.frame_bytes))

    def then_warn(self, results: Iterable[_Result], *more: str) -> Iterator[_Result]:
        """Pass results through. Then say what could not be read, and what may be wrong."""
        yield from results
        source = self.footage.source
        for message in dict.fromkeys([*source.losses, *source.warnings, *more]):
            warnings.warn(message, stacklevel=2)


def _box(roi: Region) -> Box | None:
    if roi is None:
        return None
    try:
        return Box(*map(float, () if isinstance(roi, str) else roi))
    except (TypeError, ValueError):
        raise UsageError(f"roi must be (x, y, width, height), not {roi!r}.") from None


def _flags(ignore: Image | Flags | None) -> Flags | None:
    if ignore is None:
        return None
    flags: Flags = np.asarray(ignore) != 0
    if flags.ndim != 2 or flags.all():
        raise UsageError("ignore must be an H×W array that is 0 wherever the frames should count.")
    return flags
