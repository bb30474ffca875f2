"""File operations that leave either the old state or the new one."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from hashlib import sha256
from pathlib import Path

from tgrasta_cli.errors import OutputError

NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

_LONGEST_PLAIN_NAME = 200  # Bytes. File systems allow 255, and we add to a name.


def cannot_write(path: Path, error: OSError) -> OutputError:
    advice = "Free some space, or write" if error.errno in NO_SPACE else "Write"
    return OutputError(f"Cannot write {path}: {error.strerror or error}. {advice} somewhere else.")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Report a failure of the file system as an OutputError about `path`."""
    try:
        yield
    except OutputError:
        raise
    except OSError as error:
        raise cannot_write(path, error) from error


def beside(path: Path, role: str) -> Path:
    """A hidden name next to `path`, the same in every run: `.NAME.ROLE`."""
    name = os.fsencode(path.name)
    short = path.name if len(name) <= _LONGEST_PLAIN_NAME else sha256(name).hexdigest()
    return path.with_name(f".{short}.{role}")


@contextmanager
def replacing(path: Path, *, suffix: str = "") -> Iterator[Path]:
    """Yield a hidden path ending in `suffix`, and move it onto `path` if all goes well."""
    draft = beside(path, f"partial{suffix}")
    try:
        with writing(path):
            remove(draft)
        yield draft
        with writing(path):
            with draft.open("r+b") as file:
                os.fsync(file.fileno())  # A network disk may report that it is full only now.
            draft.replace(path)
    finally:
        with suppress(OSError):
            remove(draft)


def remove(path: Path) -> None:
    """Delete a file, link or whole folder, if it is there. Links are never followed."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def walk(folder: Path) -> Iterator[os.DirEntry[str]]:
    """Everything under a folder, each subfolder before what it holds. Links are never followed."""
    with os.scandir(folder) as entries:
        for entry in entries:
            yield entry
            if entry.is_dir(follow_symlinks=False):
                yield from walk(Path(entry))


def link_or_copy(source: Path, target: Path) -> None:
    try:
        os.link(source, target, follow_symlinks=False)
    except (OSError, NotImplementedError):
        shutil.copy2(source, target, follow_symlinks=False)


def last_change(path: Path) -> int:
    """In nanoseconds. A file that is moved or copied in keeps its old time of modification."""
    status = path.stat()
    return max(status.st_mtime_ns, status.st_ctime_ns)
