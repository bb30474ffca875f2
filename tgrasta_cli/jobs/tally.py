"""Counting what became of a job's frames, and saying what the user should know of it."""

from dataclasses import dataclass, field

from tgrasta_cli.engine.pose import Status
from tgrasta_cli.jobs.job import Outcome
from tgrasta_cli.media.source import Source


@dataclass(slots=True)
class Tally:
    """All that a checkpoint has to remember for the job's outcome."""

    counts: dict[str, int] = field(default_factory=dict)
    losses: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.counts = dict.fromkeys(["frames", *map(str, Status)], 0) | self.counts

    def add(self, status: str) -> None:
        for key in ("frames", str(status)):
            self.counts[key] = self.counts.get(key, 0) + 1

    def warn(self, *warnings: str) -> None:
        self.warnings = list(dict.fromkeys([*self.warnings, *warnings]))

    def hear(self, source: Source) -> None:
        """Take in what the reader has had to say so far."""
        self.losses = list(dict.fromkeys([*self.losses, *source.losses]))
        self.warn(*source.warnings)

    def outcome(self, source: Source, written: str) -> Outcome:
        self.hear(source)
        said = [*self.losses, *sorted(self.warnings)]
        if lost := self.counts[Status.FAILED] + self.counts[Status.BLANK]:
            said.append(
                f"{lost} of {counted(self.counts['frames'], 'frame')} could not be aligned, being "
                "blank or unlike the rest."
            )
        return Outcome(
            written=written, counts=self.counts, warnings=tuple(said), partial=bool(self.losses)
        )


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
