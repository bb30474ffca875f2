"""What a finished output says of itself, so that --resume can tell whether it still stands."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from tgrasta_cli.errors import OutputError
from tgrasta_cli.jobs.extras import extras_exist
from tgrasta_cli.jobs.fingerprint import Fingerprint
from tgrasta_cli.jobs.job import Job, Outcome


@dataclass(frozen=True, slots=True)
class Receipt:
    fingerprint: str
    partial: bool
    counts: Mapping[str, int] = field(default_factory=dict)
    last_frame: float = math.inf  # Of a folder, which may have grown since.

    def skipping(self, job: Job, now: Fingerprint) -> Outcome | None:
        """The job's outcome if nothing is left to do; None if it may be done again.

        Only -f replaces a whole result that the new one would not contain.
        """
        if now.whole and now.whole == self.fingerprint and extras_exist(job):
            lack = f"{job.output} lacks what could not be read of its input, which is unchanged."
            return Outcome(
                written="nothing",
                counts=dict(self.counts),
                warnings=(lack,) if self.partial else (),
                partial=self.partial,
                skipped=True,
            )
        extends = now.whole and now.through(self.last_frame) == self.fingerprint
        if not (extends or job.force or self.partial):
            raise OutputError(
                f"The input or the settings have changed since {job.output} was made, so --resume "
                "cannot use it. Add -f to replace it."
            )
        return None
