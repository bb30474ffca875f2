"""What each experiment is given."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, slots=True)
class Lab:
    scratch: Path
    data: Path
    output: Path
    seeds: int
    lfw: Path | None
    with_rasl: bool
