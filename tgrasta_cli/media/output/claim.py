"""Claiming an output: it must harm no input, and no other run may be writing it."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from tgrasta_cli.errors import OutputError
from tgrasta_cli.media.kinds import PICTURE_SUFFIXES, is_stream
from tgrasta_cli.media.output.disk import beside, walk, writing

Inputs = Iterable[str | Path]
"""Everything that a job reads: paths, `-` and URLs."""

_Identity = tuple[int, int]


@contextmanager
def claim(path: Path, inputs: Inputs) -> Iterator[Path]:
    """Hold the lock on an output, and yield its real path, with links resolved."""
    target = Path(os.path.realpath(path))
    with writing(path):
        if target.exists() and not (target.is_file() or target.is_dir()):
            raise OutputError(f"{path} is a device or a pipe. Name a file to write instead.")
        if target.is_dir() and os.path.ismount(target):
            raise OutputError(
                f"{path} is a mount point, which cannot be replaced. Name an output inside it."
            )
        _spare_inputs(path, target, [str(text) for text in inputs])
        target.parent.mkdir(parents=True, exist_ok=True)
        # The system drops this lock when its holder dies, so a file left behind blocks nobody.
        lock = FileLock(beside(target, "lock"), blocking=False, thread_local=False)
        try:
            lock.acquire()
        except Timeout:
            raise OutputError(
                f"Another run is writing {path}. Wait for it, or choose another output."
            ) from None
    try:
        yield target
    finally:
        # Deleted while still held: filelock tries again if the file that it locked has gone.
        with suppress(OSError):
            Path(lock.lock_file).unlink()
        lock.release()


def _spare_inputs(path: Path, target: Path, inputs: list[str]) -> None:
    if path.suffix.lower() in PICTURE_SUFFIXES:
        for text in inputs:
            if not is_stream(text) and target.parent == Path(os.path.realpath(text)):
                raise OutputError(
                    f"{path} would become one of the images of the input {text}. "
                    "Write it outside that folder."
                )
    if not target.exists():
        return
    # Comparing inodes sees through both kinds of link, and through case-blind names.
    read = dict(_identities(inputs))
    if name := read.get(_identity(target.stat())):
        raise OutputError(f"{path} is the input {name}. Choose another output.")
    if target.is_dir():
        for entry in walk(target):
            if name := read.get(_identity(Path(entry).lstat())):
                raise OutputError(f"{path} holds the input {name}. Choose another output.")


def _identities(inputs: list[str]) -> Iterator[tuple[_Identity, str]]:
    """The inode and name of each input, and of each picture in an input folder."""
    for text in inputs:
        with suppress(OSError):  # The reader reports an input that is missing.
            if text == "-":
                yield _identity(os.fstat(0)), "on standard input"
            elif not is_stream(text):
                yield _identity(Path(text).stat()), text
                for file in Path(text).iterdir():
                    if file.suffix.lower() in PICTURE_SUFFIXES and file.exists():
                        yield _identity(file.stat()), str(file)


def _identity(status: os.stat_result) -> _Identity:
    return status.st_dev, status.st_ino
