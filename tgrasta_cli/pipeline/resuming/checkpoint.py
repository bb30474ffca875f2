"""How far a folder job has come, and all that it needs to go on from there."""

import time
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Self

from tgrasta_cli import __version__
from tgrasta_cli.arrays import State
from tgrasta_cli.errors import InputError
from tgrasta_cli.media.archive import read_archive, write_archive
from tgrasta_cli.media.output.staging import CHECKPOINT
from tgrasta_cli.pipeline.tally import Tally

_LEAST_SECONDS = 2.0
_WORK_A_CHECKPOINT = 50  # Times as long as writing one takes.


@dataclass(frozen=True, slots=True)
class Checkpoint:
    fingerprint: str = ""  # Of the settings, and the input up to here.
    last_frame: int = 0
    tally: Tally = field(default_factory=Tally)
    state: State = field(default_factory=dict)

    @classmethod
    def read(cls, folder: Path) -> Self | None:
        """None if there is none that can be used. That only costs time."""
        with suppress(InputError, LookupError, TypeError):
            header, state = read_archive(folder / CHECKPOINT, "checkpoint")
            if header["version"] == __version__:  # Another release may keep other state.
                tally = Tally(**header["tally"])
                return cls(header["fingerprint"], header["last_frame"], tally, state)
        return None

    def write(self, folder: Path) -> None:
        header = {
            "version": __version__,
            "fingerprint": self.fingerprint,
            "last_frame": self.last_frame,
            "tally": asdict(self.tally),
        }
        write_archive(folder / CHECKPOINT, kind="checkpoint", header=header, state=self.state)


class Pacer:
    """Says when the next checkpoint is due."""

    def __init__(self) -> None:
        self._interval = _LEAST_SECONDS
        self._last = time.monotonic()

    def due(self) -> bool:
        if time.monotonic() - self._last < self._interval:
            return False
        self._last = time.monotonic()
        return True

    def took(self, seconds: float) -> None:
        self._interval = max(_LEAST_SECONDS, _WORK_A_CHECKPOINT * seconds)
