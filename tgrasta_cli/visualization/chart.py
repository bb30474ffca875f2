"""What a plot shows. Importing this does not load Matplotlib."""

from collections.abc import Sequence
from dataclasses import dataclass

from tgrasta_cli.arrays import Doubles


@dataclass(frozen=True, slots=True)
class Chart:
    """A run of N frames."""

    title: str
    times: Doubles  # N, rising.
    timed: bool  # Whether `times` and `events` are in seconds; else they are frame numbers.
    before: Doubles  # N×3, the camera's path: x and y in pixels, and the angle in degrees.
    after: Doubles | None  # The output's path, likewise.
    statuses: Sequence[str]
    foreground: Doubles | None  # N, the share of each frame, from 0 to 1.
    events: Sequence[tuple[float, float]]  # When each starts and ends.
