"""`align`: line images up, and write them."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from tgrasta_cli.arrays import Image
from tgrasta_cli.camera.shared import shared_box
from tgrasta_cli.engine.geometry import overlap, size_of, translation
from tgrasta_cli.engine.pose import Status
from tgrasta_cli.errors import InputError
from tgrasta_cli.jobs.job import Job, Outcome, Reporter
from tgrasta_cli.jobs.model import Model
from tgrasta_cli.jobs.pipeline import Pipeline
from tgrasta_cli.jobs.placement import Placement, Replay
from tgrasta_cli.jobs.tally import counted
from tgrasta_cli.jobs.writing.folder import Drawing, Folder, run_into_folder
from tgrasta_cli.jobs.writing.show import Show
from tgrasta_cli.media.source import Frame
from tgrasta_cli.scene.split import Split
from tgrasta_cli.settings import Layer, Size

_TRAINING_SPAN = 200  # Frames of a video. A set of images is sampled from end to end.
_OUT_OF_VIEW = 0.25  # The overlap with the first view under which little of a frame is left.


def run(job: Job, reporter: Reporter) -> Outcome:
    return run_into_folder(job, reporter, _align)


def _align(folder: Folder) -> Outcome:
    job, footage, framing = folder.job, folder.footage, folder.job.settings.framing
    if framing.crop == "auto":
        footage.require_two_passes("--crop auto")
    with (
        Show(folder.extras, footage, ["before", "after"]) as show,
        Pipeline(job.threads, footage.frame_bytes) as pipeline,
    ):
        if job.settings.use_transforms:
            replay = Replay(job.settings.use_transforms, footage, framing.border)
            model, place, size = None, replay.place, replay.size
        else:
            model = _started_model(folder, pipeline)
            place, size = model.place, footage.window.size

        frames = folder.frames(pipeline)
        if framing.crop == "auto":
            first_pass = place(pipeline.ahead(footage.frames(grey=True)))
            size, placements = _cropped(folder, first_pass, size, frames)
        else:
            placements = place(frames, folder.checkpoint_due)

        def then(drawing: Drawing) -> None:
            frame = drawing.frame
            show.add(
                frame,
                drawing.status,
                drawing.transform,
                lambda: [frame.pixels, drawing.draw("aligned")],
            )
            _warn_if_out_of_view(folder, drawing, size)

        drawings = pipeline.ahead(_drawings(folder, placements, size, model))
        folder.write(drawings, ["aligned"], pipeline, then)
        folder.keep_for_growth(model.state if model else dict)
        show.plot()

    if model and folder.extras.model:
        model.saved().write(folder.extras.model)
    folder.tally.warn(*show.warnings)
    written = counted(folder.tally.counts["frames"], "aligned frame")
    return folder.finish(written, size, model.method.transform if model else None)


def _started_model(folder: Folder, pipeline: Pipeline) -> Model:
    model = Model(folder.job, folder.footage, folder.reporter)
    if folder.start.state:
        model.restore(folder.start.state)
    else:
        model.start(pipeline, within=_TRAINING_SPAN if folder.footage.timed else None)
    return model


def _cropped(
    folder: Folder, first_pass: Iterable[Placement], window: Size, frames: Iterable[Frame]
) -> tuple[Size, Iterator[Placement]]:
    """The size that all aligned frames share, and the frames placed within it."""
    footage, found, covering = folder.footage, {}, []
    for placed in folder.reporter.progress(first_pass, "Aligning", footage.source.count):
        found[placed.frame.number] = placed.status, placed.transform, placed.pose
        if placed.status not in (Status.FAILED, Status.BLANK):
            covering.append((placed.transform, size_of(placed.frame.pixels)))
    transforms, sizes = zip(*covering or [(np.eye(3), window)], strict=True)
    box = shared_box(np.array(transforms), window, sizes)
    if not box.width:
        raise InputError(
            f"The frames of {footage.label} have no part in common to crop to. "
            "Use --crop none, or fewer frames with --start and --end."
        )

    def place(frame: Frame) -> Placement:
        if frame.number not in found:
            raise footage.changed()
        status, transform, pose = found[frame.number]
        return Placement(frame, status, transform @ translation(box.x, box.y), pose)

    return Size(int(box.width), int(box.height)), map(place, frames)


def _drawings(
    folder: Folder, placements: Iterable[Placement], size: Size, model: Model | None
) -> Iterator[Drawing]:
    border = folder.job.settings.framing.border

    def draw(placed: Placement, split: Split | None, _: Layer) -> Image:
        return placed.paint(size, border, split)

    for placed in placements:
        split = model.split(placed) if model and border == "background" else None
        state = model.with_scene(placed.state) if model else placed.state
        drawn = partial(draw, placed, split)
        yield Drawing(placed.frame, placed.status, placed.transform, drawn, state=state)


def _warn_if_out_of_view(folder: Folder, drawing: Drawing, size: Size) -> None:
    frame = size_of(drawing.frame.pixels)
    if drawing.status == Status.MOVED and overlap(drawing.transform, size, frame) < _OUT_OF_VIEW:
        folder.tally.warn(
            f"The camera in {folder.footage.label} leaves the view that its frames are aligned to, "
            "so some are mostly empty. To follow a camera that travels, use stabilize."
        )
