"""A video's receipt, which has to fit in one word of its comment."""

import hashlib
import os
from pathlib import Path

from tgrasta_cli.media.video.stamp import read_stamp
from tgrasta_cli.pipeline.job import Job
from tgrasta_cli.pipeline.resuming.receipt import Receipt

_DAMAGED, _UNALIGNED = "partial", "unaligned"


def stamp_for(job: Job, fingerprint: str, *, damaged: bool, unaligned: bool) -> str:
    marks = [fingerprint]
    if damaged:  # Only such a video is made again without -f, so only it must know its extras.
        marks += [_DAMAGED, *(_mark(extra, job.output) for extra in job.extras)]
    if unaligned:
        marks.append(_UNALIGNED)
    return "+".join(marks)


def video_receipt(job: Job, video: Path) -> Receipt | None:
    if stamp := read_stamp(video):
        fingerprint, *marks = stamp.split("+")
        extras = [str(extra) for extra in job.extras if _mark(extra, video) in marks]
        return Receipt(fingerprint, _DAMAGED in marks, _UNALIGNED in marks, extras=extras)
    return None


def _mark(extra: Path, video: Path) -> str:
    """A word for where a file lies, however it was spelled. It holds if the folder is moved."""
    place = os.path.realpath(extra).removeprefix(os.path.realpath(video.parent))
    return hashlib.sha256(os.fsencode(place)).hexdigest()[:12]
