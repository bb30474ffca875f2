"""Dividing a command's inputs into jobs, and refusing jobs that would harm each other."""

import os
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from tgrasta_cli.errors import UsageError
from tgrasta_cli.media.kinds import is_image_file, is_stream, redact, stem_of
from tgrasta_cli.pipeline.job import Job
from tgrasta_cli.pipeline.running.live_rules import check_live
from tgrasta_cli.settings import flag

_Record = TypeVar("_Record")
_STEM = "{stem}"
_WRITTEN = ("output", "transforms", "save_model", "preview", "plot")


def plan(request: Job, *, in_turn: bool = True) -> list[Job]:
    """One job an input. `request` holds all the inputs, and may have `{stem}` in any path."""
    if "" in request.inputs:
        raise UsageError("An INPUT is empty. If it comes from a shell variable, check that.")
    check_live(request)
    if "-" in request.inputs and not in_turn:
        raise UsageError("Only one process can read standard input. Drop --jobs and --scheduler.")
    jobs = [_job_for(inputs, stem, request) for inputs, stem in _grouped(request.inputs)]
    if len(jobs) > 1:
        _require_stems(request, in_turn=in_turn)
    _refuse_collisions(jobs, chained=request.chained)
    _refuse_overwritten_inputs(jobs)
    return jobs


def name_of(job: Job) -> str:
    """What messages call a job."""
    first, *others = job.inputs
    return f"{first} and {len(others)} more" if others else redact(first)


def with_paths(record: _Record, change: Callable[[Path], Path]) -> _Record:
    """A copy of a job, or of its settings, with every Path changed."""
    value: Any = record
    if isinstance(value, Path):
        value = change(value)
    elif type(value) is tuple:
        value = tuple(with_paths(item, change) for item in value)
    elif is_dataclass(value) and not isinstance(value, type):
        parts = {part.name: getattr(value, part.name) for part in fields(value)}
        value = replace(value, **{name: with_paths(part, change) for name, part in parts.items()})
    changed: _Record = value
    return changed


def _grouped(inputs: Sequence[str]) -> Iterator[tuple[tuple[str, ...], str]]:
    """Each job's inputs and stem. Stills make one sequence, in the place of the first of them."""
    is_still = [is_image_file(name) for name in inputs]
    stills = tuple(name for name, still in zip(inputs, is_still, strict=True) if still)
    first_still = is_still.index(True) if stills else None
    for index, name in enumerate(inputs):
        if index == first_still:
            folders = [os.path.abspath(Path(still).parent) for still in stills]  # noqa: PTH100
            yield stills, stem_of(os.path.commonpath(folders))
        elif not is_still[index]:
            yield (name,), stem_of(name)


def _job_for(inputs: tuple[str, ...], stem: str, request: Job) -> Job:
    job = replace(request, inputs=inputs)
    return with_paths(job, lambda path: Path(str(path).replace(_STEM, stem)))


def _require_stems(request: Job, *, in_turn: bool) -> None:
    for name, path in _written(request):
        if _STEM in str(path):
            continue
        if name != "save_model" or not request.chained:
            raise UsageError(
                f"Several inputs would all be written to {path}. Put {_STEM} in {flag(name)}, "
                "to stand for each input's name."
            )
        if not in_turn:
            raise UsageError(
                f"{path} passes from each input to the next, so they must run one after another. "
                f"Drop --jobs and --scheduler, or put {_STEM} in --save-model."
            )


def _refuse_collisions(jobs: Sequence[Job], *, chained: bool) -> None:
    writers: dict[Hashable, tuple[Job, str]] = {}
    for job in jobs:
        for name, path in _written(job):
            other, other_name = writers.setdefault(_identity(path), (job, name))
            if other is job and other_name != name:
                raise UsageError(
                    f"{flag(other_name)} and {flag(name)} are both {path}. Change one."
                )
            if other is not job and not (chained and name == other_name == "save_model"):
                raise UsageError(
                    f"{name_of(other)} and {name_of(job)} would both be written to {path}. "
                    "Rename one, or run them apart, each with its own -o."
                )


def _refuse_overwritten_inputs(jobs: Sequence[Job]) -> None:
    written = {_identity(path): (name, path) for job in jobs for name, path in _written(job)}

    def refuse(source: Path, places: Sequence[Path], unless: str = "") -> None:
        for place in places:
            name, path = written.get(_identity(place), (unless, place))
            if name != unless:
                raise UsageError(
                    f"Writing {path} would replace {source}, which this run reads. "
                    f"Give {flag(name)} another path."
                )

    for job in jobs:
        sources = [Path(name) for name in job.inputs if not is_stream(name)]
        for source in sources:
            refuse(source, [source])
        for folder, source in {_real(source).parent: source for source in sources}.items():
            refuse(source, [folder, *folder.parents])
        settings, selection = job.settings, job.settings.selection
        named = settings.use_transforms, selection.windows, selection.ignore
        for source in (*filter(None, named), *settings.watching.zone_pictures):
            refuse(source, [source, *_real(source).parents])
        if settings.model:
            refuse(settings.model, [settings.model], "save_model" if job.chained else "")


def _written(job: Job) -> list[tuple[str, Path]]:
    return [(name, path) for name in _WRITTEN if (path := getattr(job, name))]


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))  # Path.resolve raises on a loop of links.


def _identity(path: Path) -> Hashable:
    """Equal for any two names of one file, through links of both kinds."""
    try:
        found = path.stat()
    except OSError:
        return _real(path)
    return (found.st_dev, found.st_ino) if found.st_ino else _real(path)
