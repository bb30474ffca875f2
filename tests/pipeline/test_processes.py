"""The real commands in processes of their own: signals, full disks, pools and clusters."""

import json
import os
import resource
import shutil
import signal
import sys
from pathlib import Path

import pytest

from tests.pipeline.dask_cluster import dask_cluster
from tests.pipeline.scenes import contents, summary, write_video
from tests.pipeline.stand_in import ENVIRONMENT, PATIENCE, started

TGRASTA = [sys.executable, "-m", "tgrasta_cli"]
STOPPED = [sys.executable, "-m", "tests.pipeline.stopped"]


def finish(program, line, **options):
    """The exit status, and what was said."""
    with started([*program, *line.split()], Path.cwd(), **options) as process:
        _, said = process.communicate(timeout=PATIENCE)
    return process.returncode, said


def visible():
    return {path.name for path in Path().iterdir() if not path.name.startswith(".")}


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("separate clip.mp4 -o out", "SIGINT"),
        ("stabilize clip.mp4 --transforms moves.csv -o out.mp4", "SIGTERM"),
        ("stabilize clip.mp4 -o out.mp4", "SIGKILL"),
    ],
)
def test_a_signal_leaves_the_earlier_result(tgrasta, clip, line, name):
    output, number = line.split()[-1], signal.Signals[name]
    tgrasta(f"{line} --end 3")
    before = visible(), contents(output)
    ending = finish([*STOPPED, name], f"{line} -f -q")
    assert ending == (
        (-number, "") if name == "SIGKILL" else (128 + number, f"Stopped by {name}.\n")
    )
    assert (visible(), contents(output)) == before
    tgrasta(f"{line} --end 2 -f")
    assert set(os.listdir()) == visible()  # noqa: PTH208


@pytest.mark.parametrize("command", ["align", "separate"])
def test_a_killed_run_is_carried_on_to_the_same_bytes(tgrasta, clip, command):
    line = f"{command} clip.mp4 -o out --resume"
    assert finish([*STOPPED, "SIGKILL"], line)[0] == -signal.SIGKILL
    assert visible() == {"clip.mp4"}
    assert "after frame 12" in tgrasta(line).stderr
    tgrasta(f"{command} clip.mp4 -o unbroken")
    assert contents("out") == contents("unbroken")


@pytest.mark.parametrize(
    "line",
    ["separate clip.mp4 -o out", "stabilize clip.mp4 -o out.mp4", "train clip.mp4 -o out.npz"],
)
def test_a_full_disk_is_one_error_and_costs_nothing(tgrasta, clip, line):
    tgrasta(f"{line} --end 12")
    before = contents(".")
    status, said = finish(
        TGRASTA,
        f"{line} -f -q",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)),
    )
    assert status == 1
    assert said.startswith(f"Error: Cannot write {line.split()[-1]}")
    assert said.endswith("Free some space, or write somewhere else.\n")
    assert contents(".") == before


def test_standard_input_is_read_silently_with_no_home(tgrasta, street):
    write_video("clip.ts", street.frames)
    bare = {
        name: value for name, value in ENVIRONMENT.items() if name.startswith(("PYTHON", "NUMBA"))
    }
    with Path("clip.ts").open("rb") as film:
        assert finish(TGRASTA, "separate - -q", stdin=film, env=bare) == (0, "")
    counts = summary("stdin.separated")["counts"]
    assert (counts["ok"], counts["events"]) == (30, 1)


def test_a_pool_gives_the_same_bytes_and_outlives_a_failure(tgrasta, clip):
    shutil.copy("clip.mp4", "twin.mp4")
    Path("empty.mp4").touch()
    tgrasta("stabilize clip.mp4 -o alone.mp4")
    status, said = finish(TGRASTA, "stabilize clip.mp4 empty.mp4 twin.mp4 --jobs 2 -q")
    assert status == 3
    assert said.startswith("Error: empty.mp4 is empty")
    assert said.endswith("1 of 3 inputs failed.\n")
    for stem in ("clip", "twin"):
        assert contents(f"{stem}.stabilized.mp4") == contents("alone.mp4")


def test_a_cluster_that_loses_a_worker_gives_a_local_runs_bytes(tgrasta, tmp_path, street):
    write_video("a.mp4", street.frames * 2)
    write_video("b.mp4", street.frames[::-1])
    line = f"separate {tmp_path}/a.mp4 {tmp_path}/b.mp4 --save mask"
    doomed = ["--preload=tests.pipeline.doomed_worker"]
    with (
        dask_cluster(tmp_path / "elsewhere", workers=2, worker_options=doomed) as dask,
        started([*TGRASTA, *line.split(), "--json", "--scheduler", dask.address], tmp_path) as run,
    ):
        printed, said = run.communicate(timeout=PATIENCE)
        assert {worker.poll() for worker in dask.workers} == {None, -signal.SIGKILL}
    assert run.returncode == 0, said
    assert [json.loads(line)["status"] for line in printed.splitlines()] == ["done", "done"]
    tgrasta(f"{line} -o local/{{stem}}")
    for stem in "ab":
        assert contents(f"{stem}.separated") == contents(f"local/{stem}")
    assert not list(tmp_path.glob(".*"))
