"""`separate`: aligned frames, backgrounds, masks and events."""

from collections.abc import Iterable, Iterator
from functools import partial

import cv2
import numpy as np

from tgrasta_cli.arrays import Image, State, nested, part
from tgrasta_cli.jobs.job import Job, Outcome, Reporter
from tgrasta_cli.jobs.model import Model
from tgrasta_cli.jobs.pipeline import Pipeline
from tgrasta_cli.jobs.placement import Placement
from tgrasta_cli.jobs.tally import counted
from tgrasta_cli.jobs.writing.folder import Drawing, Folder, run_into_folder
from tgrasta_cli.jobs.writing.show import Show
from tgrasta_cli.media.source import Frame
from tgrasta_cli.media.stills.writer import default_format, write_picture
from tgrasta_cli.media.tables.events import EventWriter
from tgrasta_cli.scene.events import Event, EventFinder
from tgrasta_cli.scene.split import Split
from tgrasta_cli.settings import SCENE_SPAN, Layer, Space


def run(job: Job, reporter: Reporter) -> Outcome:
    return run_into_folder(job, reporter, _separate)


def _separate(folder: Folder) -> Outcome:
    job, footage, start = folder.job, folder.footage, folder.start
    pictures = job.settings.pictures
    model = Model(job, footage, folder.reporter)
    with (
        Show(folder.extras, footage, ["input", "background", "foreground"]) as show,
        _EventLog(folder, show) as events,
        Pipeline(job.threads, footage.frame_bytes) as pipeline,
    ):
        if start.state:
            model.restore(start.state)
        else:
            model.start(pipeline, within=SCENE_SPAN)

        def then(drawing: Drawing) -> None:
            frame, split = drawing.frame, drawing.split
            assert split
            events.feed(frame, split)
            if drawing.state is not None:
                drawing.state.update(events.state())
            show.add(
                frame,
                drawing.status,
                split.pose.transform,
                lambda: [frame.pixels, split.background(), split.foreground()],
                lambda: cv2.mean(split.mask())[0] / 255,
            )

        tracked = pipeline.ahead(model.place(folder.frames(pipeline), folder.checkpoint_due))
        drawings = pipeline.ahead(_drawings(tracked, model, pictures.space))
        folder.write(drawings, pictures.save, pipeline, then)
        folder.keep_for_growth(lambda: model.state() | events.state())
        events.finish()
        show.plot()

    form = pictures.format
    suffix = default_format(footage.source) if form in ("auto", "mp4") else form
    write_picture(folder.path / f"scene.{suffix}", model.separator.picture())
    if folder.extras.model:
        model.saved().write(folder.extras.model)
    folder.tally.warn(*show.warnings)
    folder.tally.counts["events"] = events.rows
    frames_done = counted(folder.tally.counts["frames"], "frame")
    written = f"{frames_done} ({', '.join(pictures.save)}) and {counted(events.rows, 'event')}"
    return folder.finish(written, footage.window.size, model.method.transform)


def _drawings(tracked: Iterable[Placement], model: Model, space: Space) -> Iterator[Drawing]:
    for placed in tracked:
        split = model.split(placed)
        draw = partial(_draw, split, space)
        state = model.with_scene(placed.state)
        yield Drawing(placed.frame, placed.status, split.transform, draw, split, state)


def _draw(split: Split, space: Space, layer: Layer) -> Image:
    if layer == "aligned":
        return split.aligned()  # In the input's space it would be a mere copy.
    draw = {"background": split.background, "foreground": split.foreground, "mask": split.mask}
    return draw[layer](space)


class _EventLog(EventWriter):
    """Finds the events in a run's frames, and writes them down."""

    def __init__(self, folder: Folder, show: Show) -> None:
        state = folder.start.state
        super().__init__(folder.path / "events.csv", keep=int(state.get("event_rows", 0)))
        self._footage, self._show, self._finder = folder.footage, show, EventFinder()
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
            self._show.add_event(event)
