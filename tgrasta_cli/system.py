"""The calls that only POSIX or Linux has, each with what other systems do instead."""

import ctypes
import io
import os
import select
import stat
import sys
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from threading import Thread

POSIX = os.name == "posix"

_AT_FDCWD = -100
_RENAME_EXCHANGE = 2
_M_ARENA_MAX = -8


def open_pipe(location: str) -> io.FileIO:
    """Open `-` or a named pipe for reading, without waiting for a writer."""
    if location == "-":
        return io.FileIO(os.dup(0))
    return io.FileIO(os.open(location, os.O_RDONLY | os.O_NONBLOCK) if POSIX else location)


def read_within(pipe: io.FileIO, size: int, seconds: float) -> bytes | None:
    """Up to `size` bytes, or None if nothing comes in time. Do not read on after a None."""
    if POSIX:
        return pipe.read(size) if select.select([pipe], [], [], seconds)[0] else None
    # Windows can only wait on sockets, so a thread reads, and is left behind if it is stuck.
    result, own = Future[bytes](), io.FileIO(os.dup(pipe.fileno()))

    def read() -> None:
        with own:
            try:
                result.set_result(own.read(size))
            except OSError as error:
                result.set_exception(error)

    Thread(target=read, daemon=True).start()
    try:
        return result.result(seconds)
    except TimeoutError:
        return None


def private_folder(parent: Path, name: str) -> Path:
    """A folder that only this user can write, in a temporary folder that may be shared."""
    if not POSIX:
        raise PermissionError("a folder's owner cannot be checked on this system")
    folder = parent / f"{name}-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    shared = found.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    if found.st_uid != os.getuid() or shared or not stat.S_ISDIR(found.st_mode):
        raise PermissionError(f"{folder} is not private")
    return folder


def share_one_heap() -> None:
    """Let each thread reuse what another has freed. By default glibc gives each its own heap."""
    if configure := _from_linux("mallopt"):
        configure(_M_ARENA_MAX, 1)


def release_free_memory() -> None:
    """Hand back to the system what a finished pass has freed, which glibc would keep."""
    if trim := _from_linux("malloc_trim"):
        trim(0)


def exchange(first: Path, second: Path) -> bool:
    """Swap two paths in one step. False where the system or the file system cannot."""
    rename = _from_linux("renameat2")
    if rename is None:
        return False
    return not rename(_AT_FDCWD, bytes(first), _AT_FDCWD, bytes(second), _RENAME_EXCHANGE)


def _from_linux(name: str) -> Callable[..., int] | None:
    """A function of Linux's C library; None elsewhere, or if this library lacks it."""
    return getattr(ctypes.CDLL(None), name, None) if POSIX and sys.platform == "linux" else None
