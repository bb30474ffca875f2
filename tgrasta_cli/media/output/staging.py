"""Outputs that appear whole or not at all, and never cost anyone an input or a file of their own.

Work goes to a hidden path beside the target, which takes the target's name in one step.
"""

import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tgrasta_cli.errors import OutputError
from tgrasta_cli.media.output.claim import Inputs, claim
from tgrasta_cli.media.output.disk import (
    NO_SPACE,
    beside,
    cannot_write,
    link_or_copy,
    remove,
    replacing,
    writing,
)
from tgrasta_cli.media.output.publish import MANIFEST, publish, recover, written_by_us
from tgrasta_cli.media.summary import SUMMARY

CHECKPOINT = ".checkpoint.npz"
"""A staging folder that holds this file outlives a run that stops early."""


@contextmanager
def output_file(path: Path, *, force: bool, inputs: Inputs) -> Iterator[Path]:
    """Yield a path, with the same suffix, that becomes `path` if the block succeeds."""
    with claim(path, inputs) as target:
        _check_file(path, target, force=force)
        with replacing(target, suffix=path.suffix) as staging, _speaking_of(path, staging):
            yield staging
            _check_file(path, target, force=force)  # Another program may have made it since.


@contextmanager
def output_folder(
    path: Path, *, force: bool, inputs: Inputs, resume: bool = False
) -> Iterator[Path]:
    """Yield a folder that becomes `path` if the block succeeds and has written the summary.

    The folder is empty, unless `resume` finds one with a checkpoint. Like `force`, `resume`
    allows an earlier result to be replaced: the caller decides whether it may be carried on.
    """
    with claim(path, inputs) as target:
        staging = beside(target, "partial")
        with writing(path):
            recover(target)
            _check_folder(path, target, replace=force or resume)
        try:
            if not (resume and (staging / CHECKPOINT).is_file()):
                clear_staging(staging)
            with _speaking_of(path, staging):
                yield staging
            if not (staging / SUMMARY).is_file():
                raise OutputError(f"{path} was not written, because its run left no {SUMMARY}.")
            with writing(path):
                publish(staging, target, keep_edits=not force)
        finally:
            with suppress(OSError):
                if not (staging / CHECKPOINT).is_file():
                    remove(staging)


def clear_staging(staging: Path) -> None:
    """Start a staging folder afresh: for one whose checkpoint no longer fits the job, say."""
    with writing(staging):
        remove(staging / CHECKPOINT)  # First, so that a half-cleared folder is never resumed.
        remove(staging)
        staging.mkdir()


def drop_leftovers(staging: Path, names: Collection[str]) -> None:
    """Remove what a killed run made after its checkpoint: drafts, and pictures not in `names`."""
    with writing(staging):
        for draft in staging.glob(".*.partial"):
            remove(draft)
        for picture in staging.glob("*/*"):
            if picture.stem not in names:
                remove(picture)


def start_from_result(result: Path, staging: Path, *, remade: Collection[str] = ()) -> None:
    """Fill a staging folder with a finished result, all but its summary, to add to it.

    The pictures in subfolders are hard links, which `write_picture` never writes through.
    Tables and the other files at the top are copies. Subfolders that will be `remade` are left
    out, since a new link would make their files look edited.
    """
    clear_staging(staging)
    ours = written_by_us(result) - {SUMMARY, MANIFEST}
    names = [name for name in ours if name.partition("/")[0] not in remade]
    with writing(staging):
        # The checkpoint goes last, as it vouches for the rest.
        for name in sorted(names, key=lambda name: (name == CHECKPOINT, name)):
            source = result / name
            if not source.exists():
                raise OutputError(
                    f"{source} has been removed, so {result} cannot be carried on. "
                    "Use -f, without --resume, to make it again."
                )
            if source.is_dir():
                (staging / name).mkdir()
            elif "/" in name:
                link_or_copy(source, staging / name)
            else:
                with replacing(staging / name) as draft:
                    shutil.copyfile(source, draft)


def _check_file(path: Path, target: Path, *, force: bool) -> None:
    if target.is_dir():
        raise OutputError(f"{path} is a folder. Name a file to write instead.")
    if target.exists() and not force:
        raise _already_exists(path)


def _check_folder(path: Path, target: Path, *, replace: bool) -> None:
    if not target.exists():
        return
    if not target.is_dir():
        raise OutputError(f"{path} is a file. Name a folder to write instead.")
    if Path.cwd().is_relative_to(target):
        raise OutputError(
            f"{path} is or holds the working directory, which cannot be replaced. "
            "Name a new folder, or run from outside it."
        )
    if written_by_us(target):
        if not replace:
            raise _already_exists(path)
    elif any(not file.name.startswith(".") for file in target.iterdir()):
        raise OutputError(
            f"{path} holds files, and is not a result of tgrasta, so not even -f replaces it. "
            "Name a new or empty folder."
        )


def _already_exists(path: Path) -> OutputError:
    return OutputError(f"{path} already exists. Use -f to replace it, or choose another output.")


@contextmanager
def _speaking_of(path: Path, staging: Path) -> Iterator[None]:
    """Make a failed write name the output that the user asked for."""
    try:
        yield
    except OutputError as error:
        raise OutputError(str(error).replace(str(staging), str(path))) from error
    except OSError as error:
        if error.errno in NO_SPACE:
            raise cannot_write(path, error) from error
        raise
