"""Real processes, stopped by real signals and by a file size limit."""

import multiprocessing
import os
import resource
import signal
import sys
from itertools import count

import numpy as np
import pytest

from tests.media.results import contents, run
from tgrasta_cli.errors import OutputError
from tgrasta_cli.media.archive import write_archive
from tgrasta_cli.media.output import publish
from tgrasta_cli.media.output.staging import CHECKPOINT, output_file, output_folder
from tgrasta_cli.media.stills.writer import write_picture
from tgrasta_cli.media.tables.writer import TableWriter
from tgrasta_cli.system import exchange

FORK = multiprocessing.get_context("fork")
DISK_EVENTS = {"open", "os.rename", "os.remove", "os.rmdir", "os.mkdir", "os.link", "os.chmod"}
NOISE = np.random.default_rng(0).integers(0, 255, (200, 200), np.uint8)


def exit_code(function, *arguments):
    process = FORK.Process(target=function, args=arguments)
    process.start()
    process.join()
    return process.exitcode


def stop_at(step, stop, work, *arguments):
    """Do the work, but signal ourselves just before its `step`th touch of the disk."""
    steps = count(1)

    def hook(event, _):
        if event in DISK_EVENTS and next(steps) == step:
            os.kill(os.getpid(), stop)

    signal.signal(signal.SIGINT, lambda *_: sys.exit(130))
    sys.addaudithook(hook)
    work(*arguments)


def write_film(path, text):
    with output_file(path, force=True, inputs=()) as staging:
        staging.write_text(text[:1])
        staging.write_text(text)


def finished(path, text, frames):
    run(path, text, frames=frames)
    (path / "notes.txt").write_text("theirs")
    return contents(path)


@pytest.mark.parametrize(
    ("stop", "one_step"),
    [
        (signal.SIGKILL, True),
        (signal.SIGKILL, False),
        (signal.SIGINT, False),
        (signal.SIGTERM, True),
    ],
)
def test_a_folder_is_old_or_new_wherever_the_run_stops(tmp_path, monkeypatch, stop, one_step):
    new = finished(tmp_path / "new", "new", 2)
    if not one_step:
        monkeypatch.setattr(publish, "exchange", lambda *_: False)
    elif not exchange(tmp_path / "new", tmp_path / "new"):
        pytest.skip("this file system cannot swap two folders")
    seen = []
    for step in count(1):
        old = finished(out := tmp_path / str(step) / "out", "old", 3)
        if exit_code(stop_at, step, stop, run, out, "new") == 0:
            break
        if not one_step and stop == signal.SIGKILL:
            with pytest.raises(OutputError, match="already exists"):
                run(out, "refused", force=False)  # Any later run puts the old result back.
        seen.append(contents(out))
        assert seen[-1] in (old, new)
        run(out, "new", resume=True)
        assert [path.name for path in out.parent.iterdir()] == ["out"]
        assert {**contents(out), publish.MANIFEST: b""} == {**new, publish.MANIFEST: b""}
    assert (seen[0], seen[-1]) == (old, new)


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM])
def test_a_file_is_old_or_new_wherever_the_run_stops(tmp_path, stop):
    seen, film = set(), tmp_path / "a.mp4"
    for step in count(1):
        write_film(film, "old")
        assert contents(tmp_path) == {"a.mp4": b"old"}
        if exit_code(stop_at, step, stop, write_film, film, "new") == 0:
            break
        seen.add(film.read_text())
    assert seen == {"old", "new"}


@pytest.mark.parametrize("output", [output_file, output_folder])
def test_a_second_run_is_refused_until_the_first_dies(tmp_path, output):
    def hold():
        with output(tmp_path / "out", force=True, inputs=()):
            holding.set()
            signal.pause()

    holding, first = FORK.Event(), FORK.Process(target=hold)
    first.start()
    try:
        assert holding.wait(60)
        for _ in range(2):  # A refused run must leave the lock alone.
            with pytest.raises(OutputError, match="Another run"):
                run(tmp_path / "out", "second")
    finally:
        first.kill()
        first.join()
    run(tmp_path / "out", "third")
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def write_table(path):
    with TableWriter(path, ["a"]) as table:
        for number in range(3000):
            table.write([number])


BIG_WRITES = {
    "a.png": lambda path: write_picture(path, NOISE),
    "a.tif": lambda path: write_picture(path, NOISE),
    "a.csv": write_table,
    "a.bin": lambda path: path.write_bytes(NOISE),
    CHECKPOINT: lambda path: write_archive(path, kind="checkpoint", header={}, state={"a": NOISE}),
}


@pytest.mark.parametrize("name", BIG_WRITES)
def test_a_full_disk_is_one_error_and_costs_nothing(tmp_path, name):
    def overflow():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))
        with (
            pytest.raises(OutputError, match=f"Cannot write {tmp_path}/out.*Free some space"),
            output_folder(tmp_path / "out", force=True, inputs=()) as staging,
        ):
            BIG_WRITES[name](staging / name)

    run(tmp_path / "out", "old")
    before = contents(tmp_path)
    assert exit_code(overflow) == 0
    assert contents(tmp_path) == before
