"""What a job is given, how it reports, and what it hands back."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol, TypeVar

from tgrasta_cli.errors import UsageError
from tgrasta_cli.settings import Command, Settings, check_fields

_Item = TypeVar("_Item")


@dataclass(frozen=True, slots=True, kw_only=True)
class Job:
    """One command on one input. It pickles, so another process or machine can run it."""

    command: Command
    inputs: tuple[str, ...]  # A path, "-", a URL, or the image files of one sequence.
    output: Path
    settings: Settings = field(default_factory=Settings)
    transforms: Path | None = None
    save_model: Path | None = None
    preview: Path | None = None
    plot: Path | None = None
    force: bool = False
    resume: bool = False
    threads: int | None = None

    def __post_init__(self) -> None:
        check_fields(self)
        if not self.inputs:
            raise UsageError("There is nothing to read. Give a video or some images.")
        if self.settings.use_transforms and self.save_model:
            raise UsageError("--use-transforms learns nothing, so --save-model has none to save.")

    @property
    def chained(self) -> bool:
        """Whether the model is saved to the file that it is read from."""
        model, saved = self.settings.model, self.save_model
        return bool(model and saved and os.path.realpath(model) == os.path.realpath(saved))

    @property
    def streams_out(self) -> bool:
        """Whether its video goes to standard output."""
        return self.command == "stabilize" and self.output == Path("-")

    @property
    def must_align(self) -> bool:
        """Whether the result rests on this job's aligning its frames. A model needs only some."""
        told = self.settings.use_transforms or self.settings.method.transform == "none"
        return not (told or self.command == "train")

    @property
    def extras(self) -> list[Path]:
        """The files that it writes beside its output."""
        return [
            path for path in (self.transforms, self.save_model, self.preview, self.plot) if path
        ]

    @property
    def files_read(self) -> list[str]:
        """The inputs, and the files that settings name: all that no output may replace."""
        settings, selection = self.settings, self.settings.selection
        model = None if self.chained else settings.model
        others = [model, settings.use_transforms, selection.windows, selection.ignore]
        others += settings.watching.zone_pictures
        if (table := settings.use_transforms) and table.name:
            mesh = table.with_suffix(".mesh.npz")
            others.append(mesh if os.path.exists(mesh) else None)  # noqa: PTH110
        return [*self.inputs, *(str(path) for path in others if path)]


@dataclass(frozen=True, slots=True, kw_only=True)
class Outcome:
    """How a job that wrote its result went."""

    written: str  # For "Wrote ... to OUTPUT": "200 masks", say.
    counts: dict[str, int]  # "frames", then one entry a status, and "events".
    warnings: tuple[str, ...] = ()
    damaged: bool = False  # Some of the input could not be read.
    unaligned: bool = False  # At least half of the frames could not be aligned.
    skipped: bool = False  # --resume found the work done.

    @property
    def partial(self) -> bool:
        return self.damaged or self.unaligned


class Reporter(Protocol):
    """Where a running job sends its progress."""

    def progress(self, items: Iterable[_Item], label: str, total: int | None) -> Iterator[_Item]:
        """Pass frames through, counting them."""

    def notice(self, message: str) -> None:
        """Say something that only -q hides."""

    def detail(self, message: str) -> None:
        """Say something that only -v shows."""


class Silent:
    """A Reporter that says nothing."""

    def progress(self, items: Iterable[_Item], label: str, total: int | None) -> Iterator[_Item]:
        return iter(items)

    def notice(self, message: str) -> None:
        pass

    detail = notice


class LiveReporter(Reporter, Protocol):
    """Where a live job also sends its results, as they come."""

    def say(self, message: str) -> None:
        """Say something that nothing hides."""

    def announce(self, message: str, facts: Mapping[str, object]) -> None:
        """Tell of a result, in words and for scripts. Raises OutputError if nobody listens."""


Work = Callable[[Job, Reporter], Outcome]
"""The body of a job: the `run` of a command's module."""
