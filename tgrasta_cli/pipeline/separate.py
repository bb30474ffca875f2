"""`separate`: aligned frames, backgrounds, masks and events."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

import cv2

from tgrasta_cli.arrays import Image
from tgrasta_cli.background.separator import Progress
from tgrasta_cli.errors import InputError
from tgrasta_cli.media.stills.writer import default_format, write_picture
from tgrasta_cli.pipeline.aligned import Aligned
from tgrasta_cli.pipeline.clips import write_clips
from tgrasta_cli.pipeline.findings import Findings
from tgrasta_cli.pipeline.footage import Footage
from tgrasta_cli.pipeline.job import Job, Outcome, Reporter
from tgrasta_cli.pipeline.session import Session
from tgrasta_cli.pipeline.tally import counted
from tgrasta_cli.pipeline.threads import Threads
from tgrasta_cli.pipeline.writing.folder import Folder, run_into_folder
from tgrasta_cli.pipeline.writing.visuals import Visuals
from tgrasta_cli.pipeline.zones import read_zones
from tgrasta_cli.settings import Layer, Space
from tgrasta_cli.visualization.boxes import with_boxes

PANELS = ("input", "background", "foreground")

_MUCH_OF_THE_FRAME = 0.25
_LONG = 10.0  # Seconds.


def run(job: Job, reporter: Reporter) -> Outcome:
    return run_into_folder(job, reporter, _separate)


def _separate(folder: Folder) -> Outcome:
    job, footage = folder.job, folder.footage
    pictures = job.settings.pictures
    if "clips" in pictures.save and not footage.source.rewindable:
        raise InputError(f"{footage.label} is a stream, so its clips need --live. Add that.")
    zone = read_zones(job.settings.watching.zone, footage)
    with ExitStack() as files:
        visuals = files.enter_context(Visuals(folder.extras, footage, PANELS))
        threads = files.enter_context(Threads(job.threads, footage.frame_bytes))
        session = folder.session(threads, backgrounds=needs_backgrounds(job))
        findings = files.enter_context(Findings(folder, zone, visuals.add_event))

        def then(aligned: Aligned) -> None:
            observe(aligned, findings, visuals)
            if aligned.state is not None:
                aligned.state.update(findings.state())

        frames = threads.ahead(session.align(folder.frames(threads), folder.checkpoint_due))
        frames = threads.ahead(map(in_keyframe, session.separate(frames, threads)))
        folder.write(frames, partial(draw, pictures.space), pictures.layers, threads, then)
        folder.keep_for_growth(lambda: session.state() | findings.state())
        findings.finish()
        visuals.plot()

    folder.tally.counts |= findings.counts
    folder.tally.warn(*visuals.warnings)
    if "clips" in pictures.save:
        folder.tally.counts["clips"] = write_clips(folder)
    if folder.extras.model:
        session.model().write(folder.extras.model)
    write_picture(scene_path(folder), scene_of(session))
    return conclude(folder, session)


def needs_backgrounds(job: Job) -> bool:
    return bool(job.preview) or "background" in job.settings.pictures.save


def observe(aligned: Aligned, findings: Findings, visuals: Visuals) -> None:
    """Show a frame to what finds events and objects, and to the preview and the plot."""
    frame, split = aligned.frame, aligned.split
    assert split
    findings.feed(frame, split)

    def panels() -> list[Image]:
        boxed = with_boxes(frame.pixels, findings.objects.latest)
        return [boxed, split.background(), split.foreground()]

    placed = replace(aligned, transform=split.pose.transform)
    visuals.add(placed, panels, lambda: cv2.mean(split.mask())[0] / 255)


def scene_path(folder: Folder) -> Path:
    form = folder.job.settings.pictures.format
    suffix = default_format(folder.footage.source) if form in ("auto", "mp4") else form
    return folder.path / f"scene.{suffix}"


def scene_of(session: Session) -> Image:
    assert session.detector
    return session.detector.picture()


def conclude(folder: Folder, session: Session, **more: object) -> Outcome:
    """Warn of what may be wrong, and write the summary, with any `more` keys."""
    job, footage, counts = folder.job, folder.footage, folder.tally.counts
    assert session.separator
    assert session.detector
    folder.tally.warn(*_doubts(session.separator.progress, footage))
    if job.settings.encoding.fps and footage.timed:
        folder.tally.warn(f"--fps was not used, as {footage.label} has times of its own.")
    by_motion = [first for first, motion in session.detector.shots if motion]
    if by_motion and job.settings.masking.detect == "auto":
        folder.tally.warn(
            f"From frame {by_motion[0]}, {footage.label} has no steady background, so what moves "
            "most is marked. That can be something near a travelling camera, or a wave. "
            "--detect appearance compares with a background even so."
        )
    shots = [
        {"first_frame": first, "detect": "motion" if motion else "appearance"}
        for first, motion in session.detector.shots
    ]
    layers = ", ".join(job.settings.pictures.layers)
    parts = [counted(counts["frames"], "frame") + (f" ({layers})" if layers else "")]
    parts += (counted(counts[it], it[:-1]) for it in ("events", "clips", "objects") if it in counts)
    written = f"{', '.join(parts[:-1])} and {parts[-1]}"
    size, transform = footage.window.size, session.method.transform
    return folder.finish(written, size, transform, shots=shots, **more)


def _doubts(progress: Progress, footage: Footage) -> Iterator[str]:
    advice = "Check scene.png. If it is wrong, give --model a scene trained on a quieter time."
    if progress.frames and progress.unseen > _MUCH_OF_THE_FRAME:
        yield (
            f"In {progress.unseen:.0%} of the frame, {footage.label} never shows a steady "
            f"background, so things may be missed there. {advice}"
        )
    if progress.crowded_frames > min(progress.frames / 2, _LONG * footage.fps):
        yield (
            f"Most of the picture is foreground in {progress.crowded_frames:.0f} frames of "
            f"{footage.label}. {advice} If the scene has changed, lower --absorb-after."
        )


def in_keyframe(aligned: Aligned) -> Aligned:
    """The pictures show the current keyframe, so that a camera that pans stays in them."""
    assert aligned.split
    return replace(aligned, transform=aligned.split.transform)


def draw(space: Space, aligned: Aligned, layer: Layer) -> Image:
    split = aligned.split
    assert split
    if layer == "aligned":
        return split.aligned()  # In the input's space it would be a mere copy.
    layers = {"background": split.background, "foreground": split.foreground, "mask": split.mask}
    return layers[layer](space)
