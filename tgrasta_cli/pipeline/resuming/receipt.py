"""What a finished output says of itself, so that --resume can tell whether it still stands."""

import hashlib
import math
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from tgrasta_cli.errors import OutputError
from tgrasta_cli.media.inputs import open_source
from tgrasta_cli.media.source import Source
from tgrasta_cli.pipeline.job import Job, Outcome
from tgrasta_cli.pipeline.resuming.fingerprint import Fingerprint
from tgrasta_cli.pipeline.tally import WAY_OUT


@dataclass(frozen=True, slots=True)
class Receipt:
    fingerprint: str
    damaged: bool
    unaligned: bool = False
    counts: Mapping[str, int] = field(default_factory=dict)
    last_frame: float = math.inf  # Of a folder, which may have grown since.
    owns: Callable[[Path], bool] = lambda _: False  # Whether an extra is as that run left it.


class ResumeCheck:
    """A job's input, set against the result of an earlier run.

    It decodes no frame, since cron asks about every old file again each hour.
    """

    def __init__(
        self, job: Job, read_receipt: Callable[[Path], Receipt | None], source: Source | None = None
    ) -> None:
        selection = job.settings.selection
        self.source = source or open_source(
            job.inputs, start=selection.start, end=selection.end, fps=job.settings.encoding.fps
        )
        self.fingerprint = Fingerprint(job, self.source)
        receipt = read_receipt(job.output) if job.resume else None
        # The job's outcome, if nothing is left to do.
        self.skipped = _skipping(job, receipt, self.fingerprint) if receipt else None
        self.replaces_output = job.force or receipt is not None
        self.replaced_extras = job.extras if job.force else _own_extras(job, receipt)


def _skipping(job: Job, receipt: Receipt, now: Fingerprint) -> Outcome | None:
    """Only -f replaces a whole result that the new one would not contain."""
    if now.whole and now.whole == receipt.fingerprint and all(map(Path.exists, job.extras)):
        return Outcome(
            written="nothing",
            counts=dict(receipt.counts),
            warnings=tuple(_shortfalls(job.output, receipt)),
            damaged=receipt.damaged,
            unaligned=receipt.unaligned,
            skipped=True,
        )
    extends = now.whole and now.through(receipt.last_frame) == receipt.fingerprint
    # A stream that broke off cannot be read again, so its result is all that is left of it.
    if not (extends or job.force or (receipt.damaged and receipt.fingerprint and now.whole)):
        raise OutputError(
            f"The input or the settings have changed since {job.output} was made, so --resume "
            "cannot use it. Add -f to replace it."
        )
    return None


def _shortfalls(output: Path, receipt: Receipt) -> Iterator[str]:
    if receipt.damaged:
        yield f"{output} lacks what could not be read of its input, which is unchanged."
    if receipt.unaligned:
        yield (
            f"At least half of the frames in {output} could not be aligned. {WAY_OUT} "
            "Add -f to replace it."
        )


def _own_extras(job: Job, receipt: Receipt | None) -> list[Path]:
    """Those that the earlier run wrote. Any other may be a file of the user's."""
    return [path for path in job.extras if receipt and receipt.owns(path)]


def place_mark(extra: Path, output: Path) -> str:
    """A word for where a file lies, however it was spelled. It holds if the folder is moved."""
    place = os.path.realpath(extra).removeprefix(os.path.realpath(output.parent))
    return hashlib.sha256(os.fsencode(place)).hexdigest()[:12]


def extra_mark(extra: Path, output: Path, content: Path) -> str | None:
    """A word for where a file lies and for its `content`; None if that cannot be read."""
    with suppress(OSError):
        if content.is_file():
            with content.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()[:24]
            return f"{place_mark(extra, output)}-{digest}"
    return None
