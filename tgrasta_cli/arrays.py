"""The arrays that pass between layers."""

from itertools import count, takewhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

Image = NDArray[Any]
"""Grey (H×W), BGR or BGRA (H×W×3 or 4); uint8, uint16 or float32."""

Mask = NDArray[np.uint8]
"""H×W, holding 0 and 255."""

Matrix = NDArray[np.floating[Any]]
"""A 3×3 map of pixels (x, y, 1), or a stack of them. (0, 0) is the top-left pixel's centre."""

Floats = NDArray[np.float32]
Doubles = NDArray[np.floating[Any]]  # float64, but NumPy's stubs lose track of that.
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]

State = dict[str, NDArray[Any]]
"""What an object needs to carry on later, as plain arrays that an .npz file can hold."""


def white_level(depth: np.dtype[Any]) -> float:
    """The value of white, and of an opaque alpha: 255, 65535, or 1 in floating point."""
    return 1.0 if depth.kind == "f" else float(np.iinfo(depth).max)


def nested(name: str, state: State) -> State:
    """One object's state, ready to go into another's."""
    return {f"{name}.{key}": value for key, value in state.items()}


def part(name: str, state: State) -> State:
    """What `nested` put under a name; empty if nothing."""
    prefix = f"{name}."
    return {key[len(prefix) :]: value for key, value in state.items() if key.startswith(prefix)}


def numbered(name: str, state: State) -> list[State]:
    """The parts under `name` followed by 0, 1 and so on."""
    return list(takewhile(bool, (part(f"{name}{index}", state) for index in count())))


def copied(state: State) -> State:
    """A state that stays as it is while its owner goes on working."""
    return {key: value.copy() for key, value in state.items()}
