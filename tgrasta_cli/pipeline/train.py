"""`train`: learn a scene from a sample of an input, and save it."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from tgrasta_cli.errors import InputError
from tgrasta_cli.media.output.staging import output_file
from tgrasta_cli.pipeline.footage import Footage
from tgrasta_cli.pipeline.job import Job, Outcome, Reporter
from tgrasta_cli.pipeline.resuming.receipt import Receipt, ResumeCheck
from tgrasta_cli.pipeline.saved_model import SavedModel
from tgrasta_cli.pipeline.session import Session
from tgrasta_cli.pipeline.tally import Tally, counted
from tgrasta_cli.pipeline.threads import Threads


def run(job: Job, reporter: Reporter) -> Outcome:
    resume = ResumeCheck(job, _receipt)
    if resume.skipped:
        return resume.skipped
    with output_file(job.output, force=resume.replaces_output, inputs=job.files_read) as path:
        footage = Footage(resume.source, job.settings.selection)
        session, tally = Session("train", footage, job.settings, reporter), Tally()
        with Threads(job.threads, footage.frame_bytes) as threads:
            poses = session.train(threads)
        for pose in poses:
            tally.add(pose.status)
        used = sum(pose.status.aligned for pose in poses)
        if not used:
            raise InputError(
                f"{footage.label} shows nothing to learn: its frames are blank. "
                "Check the input, and --roi, --ignore, --start and --end."
            )
        outcome = tally.outcome(job, footage.source, f"a model of {counted(used, 'frame')}")
        fingerprint = resume.fingerprint.whole
        replace(session.model(), fingerprint=fingerprint, partial=outcome.damaged).write(path)
    return outcome


def _receipt(path: Path) -> Receipt | None:
    with suppress(InputError):
        saved = SavedModel.read(path)
        return Receipt(saved.fingerprint, saved.partial)
    return None
