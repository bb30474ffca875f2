"""`align`: line images up, and write them."""

from collections.abc import Iterable, Iterator

import numpy as np

from tgrasta_cli.arrays import Image
from tgrasta_cli.errors import InputError, UsageError
from tgrasta_cli.geometry.enclosing_box import enclosing_box
from tgrasta_cli.geometry.maps import overlap, size_of, translation
from tgrasta_cli.geometry.shared_box import shared_box
from tgrasta_cli.media.limits import is_within_limits
from tgrasta_cli.media.source import Frame
from tgrasta_cli.media.stills.labels import is_label_image
from tgrasta_cli.pipeline.aligned import Aligned
from tgrasta_cli.pipeline.job import Job, Outcome, Reporter
from tgrasta_cli.pipeline.replay import Replay
from tgrasta_cli.pipeline.tally import counted
from tgrasta_cli.pipeline.threads import Threads
from tgrasta_cli.pipeline.writing.folder import Folder, run_into_folder
from tgrasta_cli.pipeline.writing.visuals import Visuals
from tgrasta_cli.settings import Layer, Size
from tgrasta_cli.tracking.pose import Status

_OUT_OF_VIEW = 0.25  # The overlap with the first view under which little of a frame is left.
# Large photos get fewer threads, since each holds copies of one.
_WRITING_BYTES, _LARGEST_QUEUED = 400 * 2**20, 100 * 2**20


def run(job: Job, reporter: Reporter) -> Outcome:
    return run_into_folder(job, reporter, _align)


def _align(folder: Folder) -> Outcome:
    job, footage, framing = folder.job, folder.footage, folder.job.settings.framing
    if framing.crop != "none":
        footage.require_two_passes(f"--crop {framing.crop}")
    if framing.border == "background" and (footage.planes > 1 or footage.selection.channel):
        raise UsageError(
            f"--border background cannot fill each channel and slice of {footage.label}. "
            "Use --border replicate or black."
        )
    frame_bytes = footage.frame_bytes
    with (
        Visuals(folder.extras, footage, ["before", "after"]) as visuals,
        Threads(1 if frame_bytes > _LARGEST_QUEUED else job.threads, frame_bytes) as stages,
        Threads(min(stages.threads, _most_writers(frame_bytes)), frame_bytes) as threads,
    ):
        if job.settings.use_transforms:
            replay = Replay(job.settings.use_transforms, footage, framing.border)
            session, align, size = None, replay.align, replay.size
        else:
            session = folder.session(stages)
            align, size = session.align, footage.window.size

        if framing.crop != "none":
            first_pass = align(stages.ahead(footage.frames(grey=True)))
            size, frames = _cropped(folder, first_pass, size, folder.frames(threads))
        else:
            frames = align(folder.frames(threads), folder.checkpoint_due)

        def draw(aligned: Aligned, _: Layer = "aligned") -> Image:
            if framing.border != "background" and is_label_image(aligned.frame.shown):
                return aligned.render_labels(size, framing.border)
            return aligned.render(size, framing.border)

        def then(aligned: Aligned) -> None:
            visuals.add(aligned, lambda: [aligned.frame.shown, draw(aligned)])
            if framing.crop != "expand":
                _warn_if_out_of_view(folder, aligned, size)

        frames = stages.ahead(session.separate(frames, threads) if session else frames)
        folder.write(frames, draw, ["aligned"], threads, then)
        folder.keep_for_growth(session.state if session else dict)
        visuals.plot()

    if session and folder.extras.model:
        session.model().write(folder.extras.model)
    folder.tally.warn(*visuals.warnings)
    written = counted(folder.tally.counts["frames"], "aligned frame")
    return folder.finish(written, size, session.method.transform if session else None)


def _most_writers(frame_bytes: int) -> int:
    """Each holds a frame, its warp, the canvas and the encoded picture."""
    return max(1, _WRITING_BYTES // (4 * frame_bytes))


def _cropped(
    folder: Folder, first_pass: Iterable[Aligned], window: Size, frames: Iterable[Frame]
) -> tuple[Size, Iterator[Aligned]]:
    """The size of the part that all frames share or that any covers, and the frames within it."""
    footage, found, covering = folder.footage, {}, []
    expand = folder.job.settings.framing.crop == "expand"
    for aligned in folder.reporter.progress(first_pass, "Aligning", footage.source.count):
        found[aligned.frame.number] = aligned.status, aligned.transform, aligned.pose
        if expand or aligned.status not in (Status.FAILED, Status.BLANK):
            covering.append((aligned.transform, size_of(aligned.frame.pixels)))
    transforms, sizes = zip(*covering or [(np.eye(3), window)], strict=True)
    if expand:
        box = enclosing_box(np.array(transforms), sizes)
        if box is None or not is_within_limits((int(box.width), int(box.height))):
            raise InputError(
                f"The frames of {footage.label} spread too far for one canvas. "
                "Use fewer with --start and --end, or a simpler --transform."
            )
    elif not (box := shared_box(np.array(transforms), window, sizes)).width:
        raise InputError(
            f"The frames of {footage.label} have no part in common to crop to. "
            "Use --crop expand, or fewer frames with --start and --end."
        )
    corner = translation(box.x, box.y)

    def place(frame: Frame) -> Aligned:
        if frame.number not in found:
            raise footage.changed()
        status, transform, pose = found[frame.number]
        return Aligned(frame, status, transform @ corner, pose)

    return Size(int(box.width), int(box.height)), map(place, frames)


def _warn_if_out_of_view(folder: Folder, aligned: Aligned, size: Size) -> None:
    frame = size_of(aligned.frame.pixels)
    if aligned.status == Status.MOVED and overlap(aligned.transform, size, frame) < _OUT_OF_VIEW:
        folder.tally.warn(
            f"The camera in {folder.footage.label} leaves the view that its frames are aligned to, "
            "so some are mostly empty. --crop expand holds them all. To follow a camera that "
            "travels, use stabilize."
        )
