"""Writing a job's folder: its pictures, table of transforms, checkpoints and summary."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

from tgrasta_cli.arrays import Image, State
from tgrasta_cli.media.kinds import redact
from tgrasta_cli.media.output.publish import check_nothing_in_the_way
from tgrasta_cli.media.output.staging import (
    CHECKPOINT,
    clear_staging,
    drop_leftovers,
    output_folder,
    start_from_result,
)
from tgrasta_cli.media.source import Frame, numbered_name
from tgrasta_cli.media.summary import write_summary
from tgrasta_cli.media.tables.transforms import TransformRow, TransformWriter
from tgrasta_cli.pipeline.aligned import Aligned
from tgrasta_cli.pipeline.footage import Footage
from tgrasta_cli.pipeline.job import Job, Outcome, Reporter
from tgrasta_cli.pipeline.resuming.checkpoint import Checkpoint, Pacer
from tgrasta_cli.pipeline.resuming.fingerprint import Fingerprint
from tgrasta_cli.pipeline.resuming.receipt import ResumeCheck
from tgrasta_cli.pipeline.session import Session
from tgrasta_cli.pipeline.threads import Threads
from tgrasta_cli.pipeline.writing.extras import Extras, check_extras
from tgrasta_cli.pipeline.writing.layers import open_layers
from tgrasta_cli.pipeline.writing.summary import folder_receipt, settings_used
from tgrasta_cli.settings import Layer, Size

CLIPS = "clips"


def run_into_folder(job: Job, reporter: Reporter, work: Callable[["Folder"], Outcome]) -> Outcome:
    """Do a job's work in its output folder, unless --resume finds it done."""
    check_extras(job)
    resume = ResumeCheck(job, folder_receipt)
    if resume.skipped:
        return resume.skipped
    with ExitStack() as outputs:
        path = outputs.enter_context(
            output_folder(job.output, force=job.force, inputs=job.files_read, resume=job.resume)
        )
        extras = Extras(job, outputs, resume)
        footage = Footage(resume.source, job.settings.selection)
        return work(Folder(job, footage, reporter, path, extras, resume.fingerprint))


class Folder:
    """An output folder in the making. `start` is where an earlier run of the job left off."""

    def __init__(
        self,
        job: Job,
        footage: Footage,
        reporter: Reporter,
        path: Path,
        extras: Extras,
        fingerprint: Fingerprint,
    ) -> None:
        self.job, self.footage, self.reporter = job, footage, reporter
        self.path, self.extras = path, extras
        self._fingerprint, self._pacer = fingerprint, Pacer()
        self.start = self._starting_point() if job.resume else Checkpoint()
        self.tally = self.start.tally

    def checkpoint_due(self) -> bool:
        return self._resumable and self._pacer.due()

    def session(self, threads: Threads, *, backgrounds: bool = True) -> Session:
        """The job's session: trained, or as an earlier run left it."""
        job = self.job
        session = Session(
            job.command, self.footage, job.settings, self.reporter, backgrounds=backgrounds
        )
        if self.start.state:
            session.restore(self.start.state)
        else:
            session.train(threads)
        return session

    def frames(self, threads: Threads) -> Iterator[Frame]:
        """The frames that are still to be done."""
        frames = self.footage.frames(after=self.start.last_frame)
        return threads.ahead(frames, may_stall=not self.footage.source.rewindable)

    def write(
        self,
        frames: Iterable[Aligned],
        draw: Callable[[Aligned, Layer], Image],
        layers: Sequence[Layer],
        threads: Threads,
        then: Callable[[Aligned], None],
    ) -> None:
        """Store the layers of each frame. `then` sees each in order, and may add to its state."""
        footage, kept, form = self.footage, self.tally.counts["frames"], self.job.settings.pictures
        with ExitStack() as files:
            table = files.enter_context(TransformWriter(self.path / "transforms.csv", keep=kept))
            for_planes = threads if self.job.command == "align" else None
            pictures = open_layers(self.path, layers, form.format, footage, for_planes, files)
            stored = threads.map(lambda it: (it, pictures.store(it, draw)), frames)
            total = footage.source.count and footage.source.count - kept
            for aligned, finish in self.reporter.progress(stored, "Writing", total):
                finish()
                table.add(TransformRow.of(aligned.frame, aligned.status, aligned.transform))
                self.tally.add(aligned.status)
                then(aligned)
                if aligned.state is not None:
                    table.flush()
                    self._checkpoint(aligned.frame.number, aligned.state)
        self.tally.warn(*pictures.warnings)

    def keep_for_growth(self, state: Callable[[], State]) -> None:
        """Leave a checkpoint in the result of a folder of images, as more may come."""
        if self._resumable and self.footage.files:
            self._checkpoint(self.footage.files[-1].number, state())
        else:
            (self.path / CHECKPOINT).unlink(missing_ok=True)

    def finish(self, written: str, size: Size, transform: str | None, **more: object) -> Outcome:
        """Write the summary, with the `transform` that the job settled on, and any `more` keys."""
        job, files = self.job, self.footage.files
        if job.resume and not job.force:
            check_nothing_in_the_way(self.path, job.output)
        outcome = self.tally.outcome(job, self.footage.source, written)
        summary = {
            "command": job.command,
            "inputs": [redact(name) for name in job.inputs],
            "settings": settings_used(job) | {"transform": transform},
            "input_size": self.footage.size,
            "size": size,
            "counts": outcome.counts,
            "warnings": outcome.warnings,
            "partial": outcome.partial,
            "damaged": outcome.damaged,
            "unaligned": outcome.unaligned,
            **more,
            "extras": job.extras,
            "extra_marks": self.extras.marks(),
            "last_image": files[-1].number if files else None,
            "fingerprint": self._fingerprint.whole,
        }
        write_summary(self.path, summary)
        return outcome

    @property
    def _resumable(self) -> bool:
        """Videos, stacks and plots are written whole. A batch or a crop depends on every frame."""
        job, settings = self.job, self.job.settings
        at_once = job.preview or job.plot or settings.pictures.format in ("mp4", "stack")
        at_once = at_once or self.footage.planes > 1
        crops = job.command == "align" and settings.framing.crop != "none"
        return self.footage.source.rewindable and not (
            at_once or crops or settings.method.mode == "batch"
        )

    def _starting_point(self) -> Checkpoint:
        """The checkpoint of an interrupted run, or else of a finished one, if it still holds."""
        for folder in (self.path, self.job.output) if self._resumable else ():
            found = Checkpoint.read(folder)
            if found and found.fingerprint == self._fingerprint.through(found.last_frame):
                if folder == self.path:
                    drop_leftovers(folder, self._names_through(found.last_frame))
                else:
                    start_from_result(folder, self.path, remade=[CLIPS])
                self.reporter.notice(
                    f"Carrying on {self.job.output} after frame {found.last_frame}"
                )
                return found
        if (self.path / CHECKPOINT).exists():
            self.reporter.notice(f"Starting {self.job.output} again: its input or settings changed")
        clear_staging(self.path)
        return Checkpoint()

    def _names_through(self, last_frame: int) -> set[str]:
        names = {file.name for file in self.footage.files if file.number <= last_frame}
        return names or set(map(numbered_name, range(1, last_frame + 1)))

    def _checkpoint(self, last_frame: int, state: State) -> None:
        began = time.monotonic()
        self.tally.hear(self.footage.source)
        fingerprint = self._fingerprint.through(last_frame)
        Checkpoint(fingerprint, last_frame, self.tally, state).write(self.path)
        self._pacer.took(time.monotonic() - began)
