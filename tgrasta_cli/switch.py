"""Marking the parameters that control a rule, so that scripts/ablate.py can turn each off."""

from dataclasses import field
from typing import TypeVar

_Value = TypeVar("_Value")


def switch(default: _Value, *, off: _Value) -> _Value:
    """A dataclass field whose rule has no effect at the value `off`. A bool needs no mark."""
    return field(default=default, metadata={"off": off})
