"""Steady shaky video, line up images, and separate what moves from the background.

The names in `__all__` are the public API. Every module in the package is private.
"""

from typing import TYPE_CHECKING

from tgrasta_cli.errors import TgrastaError

if TYPE_CHECKING:
    from tgrasta_cli.api import (
        AlignedFrame,
        Model,
        SeparatedFrame,
        align,
        separate,
        stabilize,
        train,
    )

__all__ = [
    "AlignedFrame",
    "Model",
    "SeparatedFrame",
    "TgrastaError",
    "align",
    "separate",
    "stabilize",
    "train",
]
__version__ = "1.2.0"


def __getattr__(name: str) -> object:
    """Load NumPy, OpenCV and Numba on first use, so that the command's --help need not."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from tgrasta_cli import api

    return getattr(api, name)
