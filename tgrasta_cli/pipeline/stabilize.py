"""`stabilize`: find the camera's path, and then write the steadied video."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path

from av import VideoFrame

from tgrasta_cli.arrays import Image
from tgrasta_cli.media.mesh_file import mesh_path, write_meshes
from tgrasta_cli.media.output.staging import output_file
from tgrasta_cli.media.source import Frame
from tgrasta_cli.media.tables.transforms import TransformRow, TransformWriter
from tgrasta_cli.media.video.encoders import check_encoding
from tgrasta_cli.pipeline.aligned import Aligned
from tgrasta_cli.pipeline.footage import Footage
from tgrasta_cli.pipeline.job import Job, Outcome, Reporter
from tgrasta_cli.pipeline.resuming.receipt import ResumeCheck
from tgrasta_cli.pipeline.resuming.video_receipt import stamp_for, video_receipt
from tgrasta_cli.pipeline.session import Session
from tgrasta_cli.pipeline.steadying.drawing import draw
from tgrasta_cli.pipeline.steadying.film import Film, measured_film, replayed_film
from tgrasta_cli.pipeline.tally import Tally, counted
from tgrasta_cli.pipeline.threads import Threads
from tgrasta_cli.pipeline.writing.extras import Extras, check_extras
from tgrasta_cli.pipeline.writing.video import apply_depth, video_of
from tgrasta_cli.pipeline.writing.visuals import Visuals


def run(job: Job, reporter: Reporter) -> Outcome:
    settings = job.settings
    check_encoding(job.output, settings.encoding)
    check_extras(job)
    resume = ResumeCheck(job, partial(video_receipt, job))
    if resume.skipped:
        return resume.skipped
    with ExitStack() as outputs:
        path = outputs.enter_context(
            output_file(job.output, force=resume.replaces_output, inputs=job.files_read)
        )
        extras = Extras(job, outputs, resume)
        apply_depth(resume.source, job.output, settings.encoding)
        footage = Footage(resume.source, settings.selection)
        footage.require_two_passes("stabilize")
        if table := settings.use_transforms:
            film = replayed_film(table, footage, settings, reporter)
        else:
            session = Session("stabilize", footage, settings, reporter)
            with Threads(job.threads, footage.frame_bytes) as threads:
                film = measured_film(session, footage, settings, reporter, threads)
            if extras.model:
                session.model().write(extras.model)
        beside = job.transforms and mesh_path(job.transforms)
        # One that is left from an earlier table is emptied, or it would pass for this one's.
        if beside and (film.meshes.shots or beside.exists()):
            force = job.transforms in resume.replaced_extras
            staged = output_file(beside, force=force, inputs=job.files_read)
            write_meshes(outputs.enter_context(staged), film.meshes)
        damaged, unaligned = bool(footage.source.losses), job.must_align and film.unaligned
        stamp = stamp_for(job, resume.fingerprint.whole, damaged=damaged, unaligned=unaligned)
        tally = _write(job, footage, reporter, film, path, extras, stamp)
    if film.plan:
        tally.warn(*film.plan.warnings)
    return tally.outcome(job, footage.source, counted(tally.counts["frames"], "steadied frame"))


def _write(
    job: Job,
    footage: Footage,
    reporter: Reporter,
    film: Film,
    path: Path,
    extras: Extras,
    stamp: str,
) -> Tally:
    source, border, tally = footage.source, job.settings.framing.border, Tally()
    video = video_of(source, path, film.size, job.settings.encoding, stamp)
    with ExitStack() as files:
        table = extras.transforms and files.enter_context(TransformWriter(extras.transforms))
        visuals = files.enter_context(Visuals(extras, footage, ["before", "after"]))
        files.enter_context(video)
        threads = files.enter_context(Threads(job.threads, footage.frame_bytes))
        # On two cores the encoder sets the pace of a plain warp, and a pool would only hold frames.
        plain = threads.threads <= 2 and border != "background" and not film.meshes.shots
        pool = Threads(1, footage.frame_bytes) if plain else threads
        drawn = draw(film.place(footage.frames()), video.prepare, border, footage, pool)
        ready = threads.ahead(drawn, depth=1 if plain else None)
        for placed, picture in reporter.progress(ready, "Writing", source.count):
            frame, status, transform = placed.frame, placed.status, placed.placement.transform
            video.write(picture, frame.number)
            tally.add(status)
            if table:
                table.add(TransformRow.of(frame, status, transform))
            visuals.add(
                Aligned(frame, status, transform), partial(_before_and_after, frame, picture)
            )
        visuals.plot((film.plan.before, film.plan.after) if film.plan else None)
    tally.warn(*video.warnings, *visuals.warnings)
    return tally


def _before_and_after(frame: Frame, picture: VideoFrame) -> list[Image]:
    return [frame.pixels, picture.to_ndarray(format="bgr24")]
