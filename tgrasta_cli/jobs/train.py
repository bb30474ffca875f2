"""`train`: learn a scene from a sample of an input, and save it."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from tgrasta_cli.errors import InputError
from tgrasta_cli.jobs.footage import Footage
from tgrasta_cli.jobs.job import Job, Outcome, Reporter
from tgrasta_cli.jobs.model import Model
from tgrasta_cli.jobs.pipeline import Pipeline
from tgrasta_cli.jobs.resuming.receipt import Receipt, Review
from tgrasta_cli.jobs.saved_model import SavedModel
from tgrasta_cli.jobs.tally import Tally, counted
from tgrasta_cli.media.output.staging import output_file


def run(job: Job, reporter: Reporter) -> Outcome:
    review = Review(job, _receipt)
    if review.skipped:
        return review.skipped
    with output_file(job.output, force=review.replaces_output, inputs=job.files_read) as path:
        footage = Footage(review.source, job.settings.selection)
        model, tally = Model(job, footage, reporter), Tally()
        with Pipeline(job.threads, footage.frame_bytes) as pipeline:
            poses = model.start(pipeline, within=None)
        for pose in poses:
            tally.add(pose.status)
        used = sum(pose.status.aligned for pose in poses)
        if not used:
            raise InputError(
                f"{footage.label} shows nothing to learn: its frames are blank. "
                "Check the input, and --roi, --ignore, --start and --end."
            )
        outcome = tally.outcome(job, footage.source, f"a model of {counted(used, 'frame')}")
        fingerprint = review.fingerprint.whole
        replace(model.saved(), fingerprint=fingerprint, partial=outcome.damaged).write(path)
    return outcome


def _receipt(path: Path) -> Receipt | None:
    with suppress(InputError):
        saved = SavedModel.read(path)
        return Receipt(saved.fingerprint, saved.partial)
    return None
