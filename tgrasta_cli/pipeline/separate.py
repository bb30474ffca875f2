"""`separate`: aligned frames, backgrounds, masks and events."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import cv2
import numpy as np

from tgrasta_cli.arrays import Image, State, nested, part
from tgrasta_cli.background.events import Event, EventFinder
from tgrasta_cli.background.separator import Progress
from tgrasta_cli.background.split import Split
from tgrasta_cli.media.source import Frame
from tgrasta_cli.media.stills.writer import default_format, write_picture
from tgrasta_cli.media.tables.events import EventWriter
from tgrasta_cli.pipeline.aligned import Aligned
from tgrasta_cli.pipeline.footage import Footage
from tgrasta_cli.pipeline.job import Job, Outcome, Reporter
from tgrasta_cli.pipeline.tally import counted
from tgrasta_cli.pipeline.threads import Threads
from tgrasta_cli.pipeline.writing.folder import Folder, run_into_folder
from tgrasta_cli.pipeline.writing.visuals import Visuals
from tgrasta_cli.settings import Layer, Space

_MUCH_OF_THE_FRAME = 0.25
_LONG = 10.0  # Seconds.


def run(job: Job, reporter: Reporter) -> Outcome:
    return run_into_folder(job, reporter, _separate)


def _separate(folder: Folder) -> Outcome:
    job, footage = folder.job, folder.footage
    pictures = job.settings.pictures
    with (
        Visuals(folder.extras, footage, ["input", "background", "foreground"]) as visuals,
        _EventLog(folder, visuals) as events,
        Threads(job.threads, footage.frame_bytes) as threads,
    ):
        backgrounds = bool(job.preview) or "background" in pictures.save
        session = folder.session(threads, backgrounds=backgrounds)

        def then(aligned: Aligned) -> None:
            frame, split = aligned.frame, aligned.split
            assert split
            events.feed(frame, split)
            if aligned.state is not None:
                aligned.state.update(events.state())
            visuals.add(
                replace(aligned, transform=split.pose.transform),
                lambda: [frame.pixels, split.background(), split.foreground()],
                lambda: cv2.mean(split.mask())[0] / 255,
            )

        frames = threads.ahead(session.align(folder.frames(threads), folder.checkpoint_due))
        frames = threads.ahead(map(_in_keyframe, session.separate(frames, threads)))
        folder.write(frames, partial(_draw, pictures.space), pictures.save, threads, then)
        folder.keep_for_growth(lambda: session.state() | events.state())
        events.finish()
        visuals.plot()

    form = pictures.format
    suffix = default_format(footage.source) if form in ("auto", "mp4") else form
    assert session.separator
    assert session.detector
    write_picture(folder.path / f"scene.{suffix}", session.detector.picture())
    if folder.extras.model:
        session.model().write(folder.extras.model)
    folder.tally.warn(*visuals.warnings, *_doubts(session.separator.progress, footage))
    by_motion = [first for first, motion in session.detector.shots if motion]
    if by_motion and job.settings.masking.detect == "auto":
        folder.tally.warn(
            f"From frame {by_motion[0]}, {footage.label} has no steady background, so what moves "
            "most is marked. That can be something near a travelling camera, or a wave. "
            "--detect appearance compares with a background even so."
        )
    folder.tally.counts["events"] = events.rows
    shots = [
        {"first_frame": first, "detect": "motion" if motion else "appearance"}
        for first, motion in session.detector.shots
    ]
    frames_done = counted(folder.tally.counts["frames"], "frame")
    written = f"{frames_done} ({', '.join(pictures.save)}) and {counted(events.rows, 'event')}"
    return folder.finish(written, footage.window.size, session.method.transform, shots=shots)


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


def _in_keyframe(aligned: Aligned) -> Aligned:
    """The pictures show the current keyframe, so that a camera that pans stays in them."""
    assert aligned.split
    return replace(aligned, transform=aligned.split.transform)


def _draw(space: Space, aligned: Aligned, layer: Layer) -> Image:
    split = aligned.split
    assert split
    if layer == "aligned":
        return split.aligned()  # In the input's space it would be a mere copy.
    draw = {"background": split.background, "foreground": split.foreground, "mask": split.mask}
    return draw[layer](space)


class _EventLog(EventWriter):
    """Finds the events in a run's frames, and writes them down."""

    def __init__(self, folder: Folder, visuals: Visuals) -> None:
        state = folder.start.state
        super().__init__(folder.path / "events.csv", keep=int(state.get("event_rows", 0)))
        self._footage, self._visuals, self._finder = folder.footage, visuals, EventFinder()
        if state:
            self._finder.restore(part("events", state))

    def feed(self, frame: Frame, split: Split) -> None:
        self._record(self._finder.feed(frame.number, self._footage.seconds(frame), split))

    def finish(self) -> None:
        self._record(self._finder.finish())

    def state(self) -> State:
        self.flush()
        return nested("events", self._finder.state()) | {"event_rows": np.array(self.rows)}

    def _record(self, events: Iterable[Event]) -> None:
        for event in events:
            self.add(event, timed=self._footage.timed)
            self._visuals.add_event(event)
