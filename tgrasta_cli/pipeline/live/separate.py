"""`separate --live`: pictures, rows, events and clips, each as soon as it is known."""

import math
from collections.abc import Mapping
from contextlib import ExitStack

from tgrasta_cli.arrays import Flags
from tgrasta_cli.background.events import Event
from tgrasta_cli.media.live.clip import check_copyable
from tgrasta_cli.media.live.source import LiveSource
from tgrasta_cli.media.tables.events import event_row
from tgrasta_cli.media.tables.transforms import TransformRow, TransformWriter
from tgrasta_cli.pipeline.aligned import Aligned
from tgrasta_cli.pipeline.findings import Findings
from tgrasta_cli.pipeline.footage import Footage
from tgrasta_cli.pipeline.job import Job, LiveReporter, Outcome
from tgrasta_cli.pipeline.live.folder import live_folder, publish_picture
from tgrasta_cli.pipeline.live.recorder import Recorder
from tgrasta_cli.pipeline.live.watch import QUEUE_DEPTH, Watch
from tgrasta_cli.pipeline.resuming.receipt import ResumeCheck
from tgrasta_cli.pipeline.separate import (
    PANELS,
    conclude,
    draw,
    in_keyframe,
    needs_backgrounds,
    observe,
    scene_of,
    scene_path,
)
from tgrasta_cli.pipeline.session import Session
from tgrasta_cli.pipeline.threads import Threads
from tgrasta_cli.pipeline.writing.extras import Extras, check_extras
from tgrasta_cli.pipeline.writing.folder import Folder
from tgrasta_cli.pipeline.writing.visuals import Visuals
from tgrasta_cli.pipeline.zones import read_zones

_SAMPLE_SECONDS = 2.0  # Longer sees behind more of what moves at first, and starts later.


def run(job: Job, reporter: LiveReporter) -> Outcome:
    settings, clips = job.settings, "clips" in job.settings.pictures.save
    check_extras(job)
    source = LiveSource(
        job.inputs[0],
        settings.selection,
        sample_seconds=math.inf if settings.method.train_frames else _SAMPLE_SECONDS,
        keeps_pictures=clips,
        keeps_sound=clips and settings.encoding.audio,
    )
    with Watch(source, reporter) as watch:
        if clips:
            check_copyable(source.connection)
        resume, started = ResumeCheck(job, lambda _: None, source), source.clock_text(0)
        extras, footage = Extras(job, watch, resume), Footage(source, settings.selection)
        zone = read_zones(settings.watching.zone, footage)
        session = Session(
            "separate", footage, settings, reporter, backgrounds=needs_backgrounds(job)
        )
        # Only now that nothing is known to be wrong does -f replace an earlier result.
        path = watch.enter_context(live_folder(job, started))
        folder = Folder(job, footage, reporter, path, extras, resume.fingerprint)
        with watch.carrying_on(), ExitStack() as files:
            _Publisher(folder, session, zone, watch, files).run()
        watch.account(folder.tally)
        with watch.carrying_on():
            if extras.model:
                session.model().write(extras.model)
        with watch.carrying_on():
            publish_picture(scene_path(folder), scene_of(session))
        error = watch.failure and str(watch.failure)
        gaps = list(watch.gaps)
        return conclude(folder, session, started=started, running=False, gaps=gaps, error=error)


class _Publisher:
    """Takes frames through the session, and publishes what comes of each."""

    def __init__(
        self, folder: Folder, session: Session, zone: Flags | None, watch: Watch, files: ExitStack
    ) -> None:
        job, footage, source = folder.job, folder.footage, watch.source
        self._folder, self._session, self._watch = folder, session, watch
        self._visuals = files.enter_context(Visuals(folder.extras, footage, PANELS))
        self._findings = files.enter_context(Findings(folder, zone, self._ended))
        self._table = files.enter_context(TransformWriter(folder.path / "transforms.csv"))
        self._threads = files.enter_context(Threads(job.threads, footage.frame_bytes))
        self._recorder = None
        if "clips" in job.settings.pictures.save:
            margin = job.settings.watching.margin
            self._recorder = Recorder(folder.path, source, margin, watch.reporter)
        self._announced: int | None = None  # The first frame of the last event that was told of.

    def run(self) -> None:
        folder, watch = self._folder, self._watch
        self._flush()
        self._session.train(self._threads)
        publish_picture(scene_path(folder), scene_of(self._session))
        watch.reporter.notice(f"Watching {folder.footage.label}. Stop with Ctrl-C.")
        for _ in watch.connections():
            with watch.carrying_on():
                self._follow()
            # What was going on ends with its connection, as the camera may never come back.
            with watch.carrying_on():
                self._findings.finish()
                self._flush()
            with watch.carrying_on():
                if self._recorder:
                    self._recorder.finish()
        folder.tally.counts |= self._findings.counts
        folder.tally.counts |= {"clips": self._recorder.count} if self._recorder else {}

    def _follow(self) -> None:
        session, threads = self._session, self._threads
        frames = threads.ahead(self._folder.footage.frames(), depth=QUEUE_DEPTH)
        aligned = threads.ahead(session.align(frames), depth=QUEUE_DEPTH)
        split = threads.ahead(
            map(in_keyframe, session.separate(aligned, threads)), depth=QUEUE_DEPTH
        )
        with self._watch.draining(split):
            for done in self._watch.shown(threads.map(self._store, split), "Watching"):
                self._publish(done)

    def _store(self, aligned: Aligned) -> Aligned:
        pictures, path = self._folder.job.settings.pictures, self._folder.path
        form = "png" if pictures.format == "auto" else pictures.format
        for layer in pictures.layers:
            suffix = "png" if (layer, form) == ("mask", "jpg") else form
            picture = draw(pictures.space, aligned, layer)
            publish_picture(path / layer / f"{aligned.frame.name}.{suffix}", picture)
        return aligned

    def _publish(self, aligned: Aligned) -> None:
        frame, events = aligned.frame, self._findings.events
        self._table.add(TransformRow.of(frame, aligned.status, aligned.transform))
        self._folder.tally.add(aligned.status)
        observe(aligned, self._findings, self._visuals)
        self._flush()
        if event := events.ongoing:
            self._started(event)
        if self._recorder:
            self._recorder.advance(self._folder.footage.seconds(frame), events.moving_since)

    def _flush(self) -> None:
        self._table.flush()
        self._findings.flush()

    def _started(self, event: Event) -> None:
        if self._recorder:
            self._recorder.cover(event)
        if self._announced != event.first_frame:
            self._announced = event.first_frame
            row = {k: v for k, v in event_row(event).items() if k not in ("last_frame", "end_time")}
            self._announce(
                "start", row, event.start, f"Something moves at frame {event.first_frame}"
            )

    def _ended(self, event: Event) -> None:
        self._started(event)
        words = f"It moved for {event.end - event.start:.1f} s, until frame {event.last_frame}"
        self._announce("end", event_row(event), event.end, words)

    def _announce(self, kind: str, row: Mapping[str, object], time: float, words: str) -> None:
        facts = {"event": kind, **row, "clock": self._watch.source.clock_text(time)}
        self._watch.reporter.announce(words, facts)
