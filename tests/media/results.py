"""A stand-in for a job's result folder."""

from tgrasta_cli.media.output.staging import CHECKPOINT, output_folder
from tgrasta_cli.media.summary import write_summary


def fill(staging, text, frames=2):
    (staging / "mask").mkdir(exist_ok=True)
    for name in ("table.csv", *(f"mask/{number}.png" for number in range(frames)), CHECKPOINT):
        (staging / name).write_text(text)
    write_summary(staging, {"run": text})


def run(path, text, *, frames=2, force=True, inputs=(), resume=False):
    with output_folder(path, force=force, inputs=inputs, resume=resume) as staging:
        fill(staging, text, frames)


def contents(folder):
    """Every file under a folder, hidden ones too."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
