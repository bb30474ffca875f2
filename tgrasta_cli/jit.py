"""Compiling the per-pixel loops."""

import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache

from tgrasta_cli.system import private_folder

_Function = TypeVar("_Function", bound=Callable[..., Any])

_OPTIONS = {
    # Enough freedom to vectorize sums, but NaN and infinity keep their meaning.
    "fastmath": dict.fromkeys(("reassoc", "contract", "arcp", "nsz"), True),
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def kernel(function: _Function) -> _Function:
    """Compile on first use, release the GIL while running, and cache the code on disk.

    A kernel cannot make arrays, so its caller hands it those that it fills. That spares it
    Numba's allocator and NumPy library, which are slow to compile and large to load.
    """
    compiled = numba.njit(function, nogil=True, **_OPTIONS)
    with suppress(RuntimeError, OSError):  # With nowhere to write, every run compiles.
        compiled._cache = _cache_for(function)
    return cast(_Function, compiled)


def inlined(function: _Function) -> _Function:
    """A part of the kernels that call it, and not for calling from Python."""
    compiled = numba.njit(function, forceinline=True, no_cpython_wrapper=True, **_OPTIONS)
    return cast(_Function, compiled)


class _Cache(FunctionCache):  # type: ignore[misc]
    """What `cache=True` gives, but quicker to load, and never the reason that a run fails."""

    def _index_key(self, signature: object, codegen: object) -> object:
        # Numba keys on the kernel's source alone, and code made with other options may not run.
        return super()._index_key(signature, codegen), repr(_OPTIONS)

    def load_overload(self, signature: object, context: object) -> object:
        # Numba would first ready its whole compiler, which is a quarter of a short run.
        with suppress(Exception):  # Compiling replaces whatever cannot be read.
            return self._load_overload(signature, context)
        with suppress(OSError):
            self.flush()
        return None

    def save_overload(self, signature: object, code: object) -> None:
        with suppress(OSError):
            super().save_overload(signature, code)


def _cache_for(function: Callable[..., Any]) -> _Cache:
    try:
        return _Cache(function)
    except RuntimeError:  # Numba can write neither beside the source nor under HOME.
        # The folder must be ours alone, since cached code gets run.
        numba.config.CACHE_DIR = str(private_folder(Path(tempfile.gettempdir()), "tgrasta-cache"))
        return _Cache(function)


def on_first_compile(tell: Callable[[], None]) -> AbstractContextManager[object]:
    """Within the block, call `tell` if this process has to compile for the first time."""
    listening: AbstractContextManager[object]
    listening = event.install_listener("numba:compile", _FirstCompile(tell))
    return listening


class _FirstCompile(event.Listener):  # type: ignore[misc]
    _told = False  # In this process, which may run many jobs.

    def __init__(self, tell: Callable[[], None]) -> None:
        self._tell = tell

    def on_start(self, _: object) -> None:
        if not _FirstCompile._told:
            _FirstCompile._told = True
            self._tell()

    def on_end(self, _: object) -> None:
        """Finishing is no news."""
