"""Compiling the per-pixel loops."""

import os
import stat
import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Enough freedom to vectorize sums, but NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


def kernel(function: _Function) -> _Function:
    """Compile on first use, release the GIL while running, and cache the code on disk."""
    options = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    # Numba raises RuntimeError when it can write neither beside the source nor under HOME.
    with suppress(RuntimeError):
        return cast(_Function, numba.njit(cache=True, **options)(function))
    with suppress(RuntimeError, OSError):
        numba.config.CACHE_DIR = str(_private_cache())
        return cast(_Function, numba.njit(cache=True, **options)(function))
    return cast(_Function, numba.njit(**options)(function))


def _private_cache() -> Path:
    """A folder among the temporary files that is ours alone, since cached code gets run."""
    if not hasattr(os, "getuid"):
        raise PermissionError("a folder's owner cannot be checked on this system")
    folder = Path(tempfile.gettempdir(), f"tgrasta-cache-{os.getuid()}")
    folder.mkdir(mode=stat.S_IRWXU, exist_ok=True)
    found = folder.lstat()
    shared = found.st_mode & (stat.S_IRWXG | stat.S_IRWXO)
    if found.st_uid != os.getuid() or shared or not stat.S_ISDIR(found.st_mode):
        raise PermissionError(f"{folder} is not private")
    return folder


def on_first_compile(tell: Callable[[], None]) -> AbstractContextManager[object]:
    """Within the block, call `tell` once if a kernel is missing from the cache."""
    listening: AbstractContextManager[object]
    listening = event.install_listener("numba:compile", _FirstCompile(tell))
    return listening


class _FirstCompile(event.Listener):  # type: ignore[misc]
    def __init__(self, tell: Callable[[], None]) -> None:
        self._tell = tell
        self._told = False

    def on_start(self, _: object) -> None:
        if not self._told:
            self._told = True
            self._tell()

    def on_end(self, _: object) -> None:
        """Finishing is no news."""
