"""`stabilize`: one pass to find the camera's path, and one to write the steadied video."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from av import VideoFrame

from tgrasta_cli.arrays import Image
from tgrasta_cli.geometry.maps import onto_box
from tgrasta_cli.media.output.staging import output_file
from tgrasta_cli.media.source import Frame
from tgrasta_cli.media.tables.transforms import TransformRow, TransformWriter
from tgrasta_cli.media.video.encoders import check_encoding
from tgrasta_cli.pipeline.aligned import Aligned
from tgrasta_cli.pipeline.footage import Footage
from tgrasta_cli.pipeline.job import Job, Outcome, Reporter
from tgrasta_cli.pipeline.replay import Replay
from tgrasta_cli.pipeline.resuming.receipt import ResumeCheck
from tgrasta_cli.pipeline.resuming.video_receipt import stamp_for, video_receipt
from tgrasta_cli.pipeline.sample import opening_sample
from tgrasta_cli.pipeline.session import Session
from tgrasta_cli.pipeline.tally import Tally, counted
from tgrasta_cli.pipeline.threads import Threads
from tgrasta_cli.pipeline.writing.extras import Extras, check_extras
from tgrasta_cli.pipeline.writing.video import video_of
from tgrasta_cli.pipeline.writing.visuals import Visuals
from tgrasta_cli.settings import Border, Box, Size
from tgrasta_cli.stabilization.plan import Plan, plan_camera
from tgrasta_cli.stabilization.trajectory import Trajectory
from tgrasta_cli.tracking.pose import Pose


@dataclass(frozen=True, slots=True)
class _FirstPass:
    """What the first pass settled."""

    size: Size
    place: Callable[[Iterable[Frame]], Iterator[Aligned]]
    session: Session | None = None
    plan: Plan | None = None
    unaligned: bool = False


def run(job: Job, reporter: Reporter) -> Outcome:
    check_encoding(job.output, job.settings.encoding)
    check_extras(job)
    resume = ResumeCheck(job, partial(video_receipt, job))
    if resume.skipped:
        return resume.skipped
    with ExitStack() as outputs:
        path = outputs.enter_context(
            output_file(job.output, force=resume.replaces_output, inputs=job.files_read)
        )
        extras = Extras(job, outputs, resume)
        footage = Footage(resume.source, job.settings.selection)
        footage.require_two_passes("stabilize")
        if table := job.settings.use_transforms:
            first = _check_table(Replay(table, footage, _border(job)), footage, reporter)
        else:
            first = _measure(job, footage, reporter)
        damaged = bool(footage.source.losses)
        stamp = stamp_for(job, resume.fingerprint.whole, damaged=damaged, unaligned=first.unaligned)
        tally = _write(job, footage, reporter, first, path, extras, stamp)
        if first.session and extras.model:
            first.session.model().write(extras.model)
    if first.plan:
        tally.warn(*first.plan.warnings)
    return tally.outcome(job, footage.source, counted(tally.counts["frames"], "steadied frame"))


def _check_table(replay: Replay, footage: Footage, reporter: Reporter) -> _FirstPass:
    """A first pass all the same: the stamp must know of any damage before a frame is written."""
    frames = replay.align(footage.frames(grey=True))
    deque(reporter.progress(frames, "Checking", footage.source.count), maxlen=0)
    return _FirstPass(replay.size, replay.align)


def _measure(job: Job, footage: Footage, reporter: Reporter) -> _FirstPass:
    settings, framing = job.settings, job.settings.framing
    fills = framing.border == "background"
    session = Session("stabilize", footage, settings, reporter)
    roi = footage.window.roi
    # The planner frames the whole picture, wherever the window that was tracked lies in it.
    to_window = np.linalg.inv(onto_box(footage.window.size, roi or Box(0, 0, *footage.size)))
    trajectory, tally, statuses, poses = Trajectory(), Tally(), list[str](), list[Pose]()
    with Threads(job.threads, footage.frame_bytes) as threads:
        if fills or settings.model or settings.method.train_frames:
            session.train(threads)
            frames = threads.ahead(footage.frames(grey=True))
        else:
            sample, frames = opening_sample(footage, threads)
            session.train_tracker(sample)
        tracked = session.align(frames)
        for aligned in reporter.progress(tracked, "Measuring shake", footage.source.count):
            pose, seconds = aligned.pose, footage.seconds(aligned.frame)
            assert pose
            trajectory.append(replace(pose, transform=pose.transform @ to_window), seconds)
            statuses.append(pose.status)
            tally.add(pose.status)
            if fills:
                poses.append(pose)
    plan = plan_camera(trajectory, footage.size, framing)
    for shot in plan.shots:
        reporter.detail(
            f"Frames {shot.first + 1} to {shot.first + shot.frames}: {shot.motion}, "
            f"keeping {shot.view:.0%} of the view"
        )

    def place(frames: Iterable[Frame]) -> Iterator[Aligned]:
        index = -1
        for index, frame in enumerate(frames):
            if index >= len(statuses):
                break
            pose = poses[index] if fills else None
            yield Aligned(frame, statuses[index], plan.transforms[index], pose)
        if index != len(statuses) - 1:
            raise footage.changed()

    return _FirstPass(footage.size, place, session, plan, job.must_align and tally.unaligned)


def _write(
    job: Job,
    footage: Footage,
    reporter: Reporter,
    first: _FirstPass,
    path: Path,
    extras: Extras,
    stamp: str,
) -> Tally:
    source, border, tally = footage.source, _border(job), Tally()
    video = video_of(source, path, first.size, job.settings.encoding, stamp)

    def prepare(aligned: Aligned) -> tuple[Aligned, VideoFrame]:
        if border == "background":
            return aligned, video.prepare(aligned.render(first.size, border))
        return aligned, video.prepare(aligned.frame.pixels, aligned.transform, border)

    with ExitStack() as files:
        table = extras.transforms and files.enter_context(TransformWriter(extras.transforms))
        visuals = files.enter_context(Visuals(extras, footage, ["before", "after"]))
        files.enter_context(video)
        threads = files.enter_context(Threads(job.threads, footage.frame_bytes))
        frames = first.place(footage.frames())
        frames = first.session.separate(frames, threads) if first.session else frames
        prepared = threads.ahead(threads.map(prepare, frames))
        for aligned, picture in reporter.progress(prepared, "Writing", source.count):
            frame = aligned.frame
            video.write(picture, frame.number)
            tally.add(aligned.status)
            if table:
                table.add(TransformRow.of(frame, aligned.status, aligned.transform))
            visuals.add(aligned, partial(_before_and_after, frame, picture))
        visuals.plot((first.plan.before, first.plan.after) if first.plan else None)
    tally.warn(*video.warnings, *visuals.warnings)
    return tally


def _before_and_after(frame: Frame, picture: VideoFrame) -> list[Image]:
    return [frame.pixels, picture.to_ndarray(format="bgr24")]


def _border(job: Job) -> Border:
    """A crop shows no border, but it touches the edge, where black would bleed in."""
    framing = job.settings.framing
    crops = framing.crop == "auto" and not job.settings.use_transforms
    return "replicate" if crops and framing.border == "black" else framing.border
