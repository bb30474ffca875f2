"""What cannot go with `--live`, and what needs it. This is checked before anything is read."""

import os
from collections.abc import Iterator

from tgrasta_cli.errors import UsageError
from tgrasta_cli.media.kinds import PICTURE_SUFFIXES, is_stream
from tgrasta_cli.pipeline.job import Job
from tgrasta_cli.settings import Framing

TRANSPORT_SUFFIX = ".ts"

_WHOLE = "needs the whole input"
_EIGHT_BITS = "does not fit the stream, which is 8-bit H.264 or HEVC"


def check_live(request: Job) -> None:
    """Refuse a request, for all of its inputs, that is wrong about `--live` either way."""
    if not request.settings.live:
        if request.streams_out:
            raise UsageError("Only --live writes to standard output. Add it, or give -o a file.")
        if request.settings.framing.delay != Framing().delay:
            raise UsageError("--delay is the look-ahead of --live. Add that, or leave it out.")
        return
    first, *others = request.inputs
    if others:
        raise UsageError("--live takes one input. Run one tgrasta for each camera.")
    is_picture = os.path.splitext(first)[1].lower() in PICTURE_SUFFIXES  # noqa: PTH122
    if not is_stream(first) and (is_picture or os.path.isdir(first)):  # noqa: PTH112
        raise UsageError(
            f"--live reads a stream or a video, and not images such as {first}. "
            "For a folder that grows, use --resume."
        )
    for option, reason in _conflicts(request):
        raise UsageError(f"{option} {reason}, so it cannot go with --live. Leave out one of them.")
    output = request.output
    is_stream_output = request.streams_out or output.suffix.lower() == TRANSPORT_SUFFIX
    if request.command == "stabilize" and not is_stream_output:
        raise UsageError(
            f"--live writes MPEG-TS, which plays while it grows, and {output} is not named so. "
            f"End -o in {TRANSPORT_SUFFIX}, or give - for standard output."
        )


def _conflicts(job: Job) -> Iterator[tuple[str, str]]:
    settings = job.settings
    framing, encoding, form = settings.framing, settings.encoding, settings.pictures.format
    rules = (
        (job.resume, "--resume", "reads the input again"),
        (job.plot, "--plot", _WHOLE),
        (settings.method.mode == "batch", "--mode batch", _WHOLE),
        (settings.selection.windows, "--windows", "is for images"),
        (settings.use_transforms, "--use-transforms", "is for an input that was read before"),
        (settings.masking.detect == "motion", "--detect motion", "waits for seconds of frames"),
        (form in ("mp4", "stack"), f"--format {form}", "can be read only once it is complete"),
        (framing.warp == "mesh", "--warp mesh", _WHOLE),
        (framing.border == "background", "--border background", "waits for seconds of frames"),
        (framing.crop == "expand", "--crop expand", _WHOLE),
        (encoding.depth == "keep", "--depth keep", _EIGHT_BITS),
        (encoding.codec not in ("auto", "h264", "hevc"), f"--codec {encoding.codec}", _EIGHT_BITS),
        (encoding.fps, "--fps", "is for images"),
    )
    return ((option, reason) for applies, option, reason in rules if applies)
