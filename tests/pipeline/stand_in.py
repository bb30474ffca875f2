"""A job body that does what its input file says, and the command line running on it."""

import itertools
import logging
import os
import signal
import subprocess
import sys
import time
import warnings
from contextlib import contextmanager
from pathlib import Path

from tgrasta_cli.errors import InputError
from tgrasta_cli.pipeline.job import Outcome

ENVIRONMENT = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[2])}
COMMAND = [sys.executable, "-m", "tests.pipeline.stand_in"]
PATIENCE = 120


def work(job, reporter):
    source = job.inputs[0]
    if "://" in source:
        reporter.notice(f"Opening {source}")
        raise InputError(f"{source} does not answer.")
    order = Path(source).read_text()
    if order == "refuse":
        raise InputError(f"{source} is not a video.")
    if order == "crash":
        raise KeyError("oops")
    if order == "die":
        os.kill(os.getpid(), signal.SIGKILL)
    if order == "wait":
        wait_for_the_word(job, reporter)
    warnings.warn("library warning", stacklevel=1)
    logging.getLogger("library").warning("library log")
    reporter.notice("Learning the scene")
    frames = list(reporter.progress(range(3), "Aligning", 3))
    job.output.write_text(order)
    return Outcome(
        written=f"{len(frames)} frames",
        counts={"frames": len(frames), "threads": job.threads or 0},
        warnings=("2 frames are damaged.",) if order == "damaged" else (),
        damaged=order == "damaged",
    )


def wait_for_the_word(job, reporter):
    """Hold a scratch file, named for this process, until a file called `go` appears."""
    scratch = job.output.with_suffix(f".{os.getpid()}.scratch")
    try:
        scratch.touch()
        for _ in reporter.progress(itertools.count(), "Waiting", None):
            if job.output.with_name("go").exists():
                return
            time.sleep(0.02)
    finally:
        time.sleep(0.1)  # Long enough for a second signal to land in the clean-up.
        scratch.unlink(missing_ok=True)


def write_inputs(folder, **orders):
    for stem, order in orders.items():
        (folder / f"{stem}.mp4").write_text(order)
    return [f"{stem}.mp4" for stem in orders]


def busy_processes(folder):
    return [int(path.suffixes[-2][1:]) for path in folder.glob("*.scratch")]


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


@contextmanager
def started(command, folder, **options):
    """A process in a group of its own, none of which outlives the block."""
    usual = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "env": ENVIRONMENT}
    with subprocess.Popen(
        command, cwd=folder, text=True, start_new_session=True, **{**usual, **options}
    ) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)


def run(folder, *words, **options):
    with started([*COMMAND, *words], folder, **options) as process:
        said = process.communicate(timeout=PATIENCE)
    return subprocess.CompletedProcess(words, process.returncode, *said)


if __name__ == "__main__":
    from tests.pipeline import stand_in
    from tgrasta_cli.cli import request
    from tgrasta_cli.cli.entry import main

    # A shell's background jobs and nohup hand these down ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
    request.run_command = stand_in.work
    main()
