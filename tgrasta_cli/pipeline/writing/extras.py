"""The files that a job writes beside its main output: a table, a model, a preview and a plot."""

from contextlib import ExitStack
from pathlib import Path

from tgrasta_cli.media.output.staging import output_file
from tgrasta_cli.pipeline.job import Job
from tgrasta_cli.pipeline.resuming.receipt import ResumeCheck, extra_mark
from tgrasta_cli.visualization.plot import check_plot


class Extras:
    """Staging paths for the ones that were asked for. They are published as `outputs` closes."""

    def __init__(self, job: Job, outputs: ExitStack, resume: ResumeCheck) -> None:
        self._output, self._staged = job.output, dict[Path, Path]()

        def staged(path: Path | None, *, force: bool = False) -> Path | None:
            if path is None:
                return None
            force = force or path in resume.replaced_extras
            staging = output_file(path, force=force, inputs=job.files_read)
            return self._staged.setdefault(path, outputs.enter_context(staging))

        self.model = staged(job.save_model, force=job.chained)
        self.transforms = staged(job.transforms)
        self.plot = staged(job.plot)
        self.preview = staged(job.preview)

    def marks(self) -> list[str]:
        """By which --resume will know them again. Call it once they are written."""
        found = (extra_mark(path, self._output, draft) for path, draft in self._staged.items())
        return [mark for mark in found if mark]


def check_extras(job: Job) -> None:
    """Refuse a preview or a plot that could not be written, before any work is done."""
    if job.plot:
        check_plot(job.plot)
    if job.preview:
        from tgrasta_cli.visualization.preview import check_preview

        check_preview(job.preview)
