"""A result folder that is published while it is empty, and then filled in place."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tgrasta_cli.arrays import Image
from tgrasta_cli.errors import OutputError
from tgrasta_cli.media.kinds import redact
from tgrasta_cli.media.output.claim import claim
from tgrasta_cli.media.output.disk import beside, remove, walk, writing
from tgrasta_cli.media.output.publish import expect_files
from tgrasta_cli.media.output.staging import output_folder
from tgrasta_cli.media.stills.writer import write_picture
from tgrasta_cli.media.summary import write_summary
from tgrasta_cli.pipeline.job import Job
from tgrasta_cli.pipeline.writing.folder import CLIPS


@contextmanager
def live_folder(job: Job, started: str) -> Iterator[Path]:
    """Put the job's folder in place, with its subfolders, and hold the lock on it."""
    pictures = job.settings.pictures
    folders = [*pictures.layers, *([CLIPS] if CLIPS in pictures.save else [])]
    with output_folder(job.output, force=job.force, inputs=job.files_read) as staging:
        with writing(staging):
            for name in folders:
                (staging / name).mkdir()
        inputs = [redact(name) for name in job.inputs]
        facts = {"command": job.command, "inputs": inputs, "started": started, "running": True}
        write_summary(staging, facts)
    with claim(job.output, job.files_read):
        names = [r"(events|transforms)\.csv", r"scene\.(png|jpg|tif)"]
        names += [r"objects\.csv"] * ("objects" in pictures.save)
        names += [rf"{name}/\.?\d{{4,}}\.(png|jpg|tif|mp4)(\.partial\.\w+)?" for name in folders]
        with writing(job.output):
            _spare_their_files(job.output, names)
            expect_files(job.output, names)
        yield job.output


def publish_picture(path: Path, pixels: Image) -> None:
    """Write a picture that is whole from the moment it has its name."""
    # Not `replacing`, whose wait for the disk at every frame would cost frames.
    draft = beside(path, f"partial{path.suffix}")
    try:
        write_picture(draft, pixels)
        with writing(path):
            draft.replace(path)
    except OutputError as error:
        with suppress(OSError):
            remove(draft)
        raise OutputError(str(error).replace(str(draft), str(path))) from error


def _spare_their_files(folder: Path, patterns: list[str]) -> None:
    """What the user added to an earlier result is still there, and must not be written over."""
    for entry in walk(folder):
        name = Path(entry).relative_to(folder).as_posix()
        if any(re.fullmatch(pattern, name) for pattern in patterns):
            raise OutputError(
                f"{entry.path} is not a file of tgrasta's, and this run may need its name. "
                "Move it, or choose another output."
            )
