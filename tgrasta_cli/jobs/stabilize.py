"""`stabilize`: one pass to find the camera's path, and one to write the steadied film."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from av import VideoFrame

from tgrasta_cli.arrays import Image
from tgrasta_cli.camera.plan import Plan, plan_camera
from tgrasta_cli.camera.track import Track
from tgrasta_cli.engine.geometry import onto_box
from tgrasta_cli.engine.pose import Pose
from tgrasta_cli.jobs.footage import Footage
from tgrasta_cli.jobs.job import Job, Outcome, Reporter
from tgrasta_cli.jobs.model import Model
from tgrasta_cli.jobs.pipeline import Pipeline
from tgrasta_cli.jobs.placement import Placement, Replay
from tgrasta_cli.jobs.resuming.receipt import Review
from tgrasta_cli.jobs.resuming.video_receipt import stamp_for, video_receipt
from tgrasta_cli.jobs.tally import Tally, counted
from tgrasta_cli.jobs.writing.extras import Extras, check_extras
from tgrasta_cli.jobs.writing.filming import video_of
from tgrasta_cli.jobs.writing.show import Show
from tgrasta_cli.media.output.staging import output_file
from tgrasta_cli.media.source import Frame
from tgrasta_cli.media.tables.transforms import TransformRow, TransformWriter
from tgrasta_cli.media.video.encoders import check_encoding
from tgrasta_cli.scene.split import Split
from tgrasta_cli.settings import Border, Box, Size

_TRAINING_SPAN = 48  # Frames. They are decoded once more for this, so it is short.


@dataclass(frozen=True, slots=True)
class _Course:
    """What the first pass settled."""

    size: Size
    place: Callable[[Iterable[Frame]], Iterator[Placement]]
    model: Model | None = None
    plan: Plan | None = None
    unaligned: bool = False


def run(job: Job, reporter: Reporter) -> Outcome:
    check_encoding(job.output, job.settings.encoding)
    check_extras(job)
    review = Review(job, partial(video_receipt, job))
    if review.skipped:
        return review.skipped
    with ExitStack() as outputs:
        path = outputs.enter_context(
            output_file(job.output, force=review.replaces_output, inputs=job.files_read)
        )
        extras = Extras(job, outputs, review)
        footage = Footage(review.source, job.settings.selection)
        footage.require_two_passes("stabilize")
        if table := job.settings.use_transforms:
            course = _replayed_course(Replay(table, footage, _border(job)), footage, reporter)
        else:
            course = _find_course(job, footage, reporter)
        damaged = bool(footage.source.losses)
        stamp = stamp_for(
            job, review.fingerprint.whole, damaged=damaged, unaligned=course.unaligned
        )
        tally = _write(job, footage, reporter, course, path, extras, stamp)
        if course.model and extras.model:
            course.model.saved().write(extras.model)
    if course.plan:
        tally.warn(*course.plan.warnings)
    return tally.outcome(job, footage.source, counted(tally.counts["frames"], "steadied frame"))


def _replayed_course(replay: Replay, footage: Footage, reporter: Reporter) -> _Course:
    """A first pass all the same: the stamp must know of any damage before a frame is written."""
    placements = replay.place(footage.frames(grey=True))
    deque(reporter.progress(placements, "Checking", footage.source.count), maxlen=0)
    return _Course(replay.size, replay.place)


def _find_course(job: Job, footage: Footage, reporter: Reporter) -> _Course:
    settings, framing = job.settings, job.settings.framing
    fills = framing.border == "background"
    model = Model(job, footage, reporter)
    roi = footage.window.roi
    # The planner frames the whole picture, wherever the window that was tracked lies in it.
    to_window = np.linalg.inv(onto_box(footage.window.size, roi or Box(0, 0, *footage.size)))
    track, tally, statuses, poses = Track(), Tally(), list[str](), list[Pose]()
    with Pipeline(job.threads, footage.frame_bytes) as pipeline:
        frames = footage.frames(grey=True)
        if fills or settings.model or settings.method.train_frames:
            model.start(pipeline, within=_TRAINING_SPAN)
            frames = pipeline.ahead(frames)
        else:
            frames = model.start_on(frames, pipeline)
        tracked = model.place(frames)
        for placed in reporter.progress(tracked, "Measuring shake", footage.source.count):
            pose, seconds = placed.pose, footage.seconds(placed.frame)
            assert pose
            track.append(replace(pose, transform=pose.transform @ to_window), seconds)
            statuses.append(pose.status)
            tally.add(pose.status)
            if fills:
                poses.append(pose)
    plan = plan_camera(track, footage.size, framing)
    for shot in plan.shots:
        reporter.detail(
            f"Frames {shot.first + 1} to {shot.first + shot.frames}: {shot.motion}, "
            f"keeping {shot.view:.0%} of the view"
        )

    def place(frames: Iterable[Frame]) -> Iterator[Placement]:
        index = -1
        for index, frame in enumerate(frames):
            if index >= len(statuses):
                break
            pose = poses[index] if fills else None
            yield Placement(frame, statuses[index], plan.transforms[index], pose)
        if index != len(statuses) - 1:
            raise footage.changed()

    return _Course(footage.size, place, model, plan, job.must_align and tally.unaligned)


def _write(
    job: Job,
    footage: Footage,
    reporter: Reporter,
    course: _Course,
    path: Path,
    extras: Extras,
    stamp: str,
) -> Tally:
    source, border, tally = footage.source, _border(job), Tally()
    video = video_of(source, path, course.size, job.settings.encoding, stamp)
    filler = course.model if border == "background" else None

    def prepare(pair: tuple[Placement, Split | None]) -> tuple[Placement, VideoFrame]:
        placed, split = pair
        if border == "background":
            return placed, video.prepare(placed.paint(course.size, border, split))
        return placed, video.prepare(placed.frame.pixels, placed.transform, border)

    with ExitStack() as files:
        table = extras.transforms and files.enter_context(TransformWriter(extras.transforms))
        show = files.enter_context(Show(extras, footage, ["before", "after"]))
        files.enter_context(video)
        pipeline = files.enter_context(Pipeline(job.threads, footage.frame_bytes))
        placements = course.place(footage.frames())
        pairs = ((placed, filler.split(placed) if filler else None) for placed in placements)
        prepared = pipeline.ahead(pipeline.map(prepare, pairs))
        for placed, picture in reporter.progress(prepared, "Writing", source.count):
            frame = placed.frame
            video.write(picture, frame.number)
            tally.add(placed.status)
            if table:
                table.add(TransformRow.of(frame, placed.status, placed.transform))
            panels = partial(_before_and_after, frame, picture)
            show.add(frame, placed.status, placed.transform, panels)
        show.plot((course.plan.before, course.plan.after) if course.plan else None)
    tally.warn(*video.warnings, *show.warnings)
    return tally


def _before_and_after(frame: Frame, picture: VideoFrame) -> list[Image]:
    return [frame.pixels, picture.to_ndarray(format="bgr24")]


def _border(job: Job) -> Border:
    """A crop shows no border, but it touches the edge, where black would bleed in."""
    framing = job.settings.framing
    crops = framing.crop == "auto" and not job.settings.use_transforms
    return "replicate" if crops and framing.border == "black" else framing.border
