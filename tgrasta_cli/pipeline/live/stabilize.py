"""`stabilize --live`: one pass, which writes each frame a short delay after it came."""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

from av import VideoFrame

from tgrasta_cli.arrays import Image, Matrix
from tgrasta_cli.media.live.outlet import Send, growing_file, to_standard_output
from tgrasta_cli.media.live.source import LiveSource
from tgrasta_cli.media.live.transport import NAME, TransportWriter
from tgrasta_cli.media.tables.transforms import TransformRow, TransformWriter
from tgrasta_cli.media.video.encoders import choose_encoder
from tgrasta_cli.media.video.frames import Edge
from tgrasta_cli.pipeline.aligned import Aligned
from tgrasta_cli.pipeline.footage import Footage
from tgrasta_cli.pipeline.job import Job, LiveReporter, Outcome
from tgrasta_cli.pipeline.live.watch import QUEUE_DEPTH, Watch
from tgrasta_cli.pipeline.resuming.receipt import ResumeCheck
from tgrasta_cli.pipeline.session import Session
from tgrasta_cli.pipeline.tally import Tally, counted
from tgrasta_cli.pipeline.threads import Threads
from tgrasta_cli.pipeline.writing.extras import Extras, check_extras
from tgrasta_cli.pipeline.writing.visuals import Visuals
from tgrasta_cli.stabilization.causal import CausalPlanner

_SAMPLE_SECONDS = 0.5  # Within the usual delay, so that learning the scene adds none.


def run(job: Job, reporter: LiveReporter) -> Outcome:
    settings = job.settings
    choose_encoder(NAME, settings.encoding)  # It may refuse.
    check_extras(job)
    source = LiveSource(
        job.inputs[0],
        settings.selection,
        sample_seconds=math.inf if settings.method.train_frames else _SAMPLE_SECONDS,
        keeps_pictures=False,
        keeps_sound=settings.encoding.audio,
    )
    with Watch(source, reporter) as watch:
        extras = Extras(job, watch, ResumeCheck(job, lambda _: None, source))
        footage, tally = Footage(source, settings.selection), Tally()
        session = Session("stabilize", footage, settings, reporter)
        send: Send = to_standard_output
        if not job.streams_out:
            file = growing_file(job.output, force=job.force, inputs=job.files_read)
            send = watch.enter_context(file)
        video = TransportWriter(source, settings.encoding, send)
        with ExitStack() as files:
            table = extras.transforms and files.enter_context(TransformWriter(extras.transforms))
            visuals = files.enter_context(Visuals(extras, footage, ["before", "after"]))
            threads = files.enter_context(Threads(job.threads, footage.frame_bytes))
            session.train(threads)
            for _ in watch.connections():
                frames = _steadied(job, footage, session, video, threads)
                with watch.carrying_on(), watch.draining(frames):
                    for aligned, picture in watch.shown(frames, "Steadying"):
                        frame = aligned.frame
                        video.write(picture, footage.seconds(frame))
                        tally.add(aligned.status)
                        if table:
                            table.add(TransformRow.of(frame, aligned.status, aligned.transform))
                        visuals.add(aligned, partial(_before_and_after, aligned, picture))
                    video.end_connection()
        if not watch.failure:
            video.finish()
        if extras.model:
            session.model().write(extras.model)
        tally.warn(*video.warnings, *visuals.warnings)
        watch.account(tally)
        return tally.outcome(job, source, counted(tally.counts["frames"], "steadied frame"))


def _steadied(
    job: Job, footage: Footage, session: Session, video: TransportWriter, threads: Threads
) -> Iterator[tuple[Aligned, VideoFrame]]:
    """One connection's frames, each with its output transform and its picture."""
    framing = job.settings.framing
    # A crop shows no border, but it touches the edge, where black would bleed in.
    border: Edge = "black" if (framing.crop, framing.border) == ("none", "black") else "replicate"
    frames = threads.ahead(footage.frames(), depth=QUEUE_DEPTH)
    tracked = threads.ahead(session.align(frames), depth=QUEUE_DEPTH)
    posed = ((it, it.pose, footage.seconds(it.frame)) for it in tracked if it.pose)
    planned = threads.ahead(CausalPlanner(footage.size, framing).plan(posed), depth=QUEUE_DEPTH)

    def prepare(pair: tuple[Aligned, Matrix]) -> tuple[Aligned, VideoFrame]:
        aligned, transform = pair
        picture = video.prepare(aligned.frame.pixels, transform, border)
        return replace(aligned, transform=transform), picture

    return threads.ahead(map(prepare, planned), depth=QUEUE_DEPTH)


def _before_and_after(aligned: Aligned, picture: VideoFrame) -> list[Image]:
    return [aligned.frame.pixels, picture.to_ndarray(format="bgr24")]
