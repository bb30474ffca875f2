"""Compiling the per-pixel loops."""

import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from tgrasta_cli.system import private_folder

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Enough freedom to vectorize sums, but NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


def kernel(function: _Function) -> _Function:
    """Compile on first use, release the GIL while running, and cache the code on disk."""
    # Not inlined, a kernel that another calls exists in two versions, which under Numba 0.60 round
    # differently: the run that compiles them would use one, and later runs the other.
    compiled = numba.njit(
        function, nogil=True, fastmath=_FAST_MATH, error_model="numpy", forceinline=True
    )
    with suppress(RuntimeError, OSError):  # With nowhere to write, every run compiles.
        compiled._cache = _cache_for(function)
    return cast(_Function, compiled)


class _Cache(FunctionCache):  # type: ignore[misc]
    """What `cache=True` gives, but quicker to load, and never the reason that a run fails."""

    def load_overload(self, signature: object, context: object) -> object:
        # Numba would first ready its whole compiler, which is a quarter of a short run.
        with suppress(Exception):  # Compiling replaces whatever cannot be read.
            rtsys.initialize(context)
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
