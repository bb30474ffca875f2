"""A video's receipt, which has to fit in one word of its comment."""

from pathlib import Path

from tgrasta_cli.media.output.disk import last_change
from tgrasta_cli.media.video.stamp import read_stamp
from tgrasta_cli.pipeline.job import Job
from tgrasta_cli.pipeline.resuming.receipt import Receipt, place_mark

_DAMAGED, _UNALIGNED = "partial", "unaligned"


def stamp_for(job: Job, fingerprint: str, *, damaged: bool, unaligned: bool) -> str:
    marks = [fingerprint]
    if damaged:  # Only such a video is made again without -f, so only it must know its extras.
        marks += [_DAMAGED, *(place_mark(extra, job.output) for extra in job.extras)]
    if unaligned:
        marks.append(_UNALIGNED)
    return "+".join(marks)


def video_receipt(job: Job, video: Path) -> Receipt | None:
    if not (stamp := read_stamp(video)):
        return None
    fingerprint, *marks = stamp.split("+")

    def owns(extra: Path) -> bool:
        """The stamp is made before the extras are, but they are put in place before the video."""
        named = place_mark(extra, job.output) in marks and extra.exists()
        return named and last_change(extra) <= last_change(video)

    return Receipt(fingerprint, _DAMAGED in marks, _UNALIGNED in marks, owns=owns)
