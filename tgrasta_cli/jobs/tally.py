"""Counting what became of a job's frames, and saying what the user should know of it."""

from collections import Counter
from collections.abc import Iterable, Mapping

from tgrasta_cli.engine.pose import Status
from tgrasta_cli.jobs.footage import Footage
from tgrasta_cli.jobs.job import Outcome


class Tally:
    def __init__(self, counts: Mapping[str, int] | None = None, losses: Iterable[str] = ()) -> None:
        """A run that is carried on starts from its earlier counts and losses."""
        self.counts = Counter({"frames": 0, **dict.fromkeys(map(str, Status), 0)})
        self.counts.update(counts)
        self._losses = list(losses)

    def add(self, status: str) -> None:
        self.counts.update(["frames", str(status)])

    def losses(self, footage: Footage) -> list[str]:
        return list(dict.fromkeys([*self._losses, *footage.source.losses]))

    def outcome(self, footage: Footage, written: str, warnings: Iterable[str] = ()) -> Outcome:
        losses = self.losses(footage)
        said = [*losses, *footage.source.warnings, *warnings]
        if lost := self.counts[Status.FAILED] + self.counts[Status.BLANK]:
            said.append(
                f"{lost} of {counted(self.counts['frames'], 'frame')} could not be aligned, being "
                "blank or unlike the rest. The table of transforms marks them under status."
            )
        return Outcome(
            written=written, counts=dict(self.counts), warnings=tuple(said), partial=bool(losses)
        )


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
