"""What a script sees of the command: its status, its two outputs, and its answer to signals."""

import json
import os
import pty
import signal
import subprocess
import sys
import termios

import pytest

from tests.pipeline import stand_in
from tests.pipeline.stand_in import COMMAND, busy_processes, run, started, wait_until, write_inputs

in_turn_and_in_a_pool = pytest.mark.parametrize("jobs", [1, 2])


@pytest.mark.parametrize(
    ("order", "status", "last_line"),
    [
        ("fine", 0, "Wrote 3 frames to a.aligned"),
        ("damaged", 3, "Wrote 3 frames to a.aligned"),
        ("refuse", 1, "Error: a.mp4 is not a video."),
        ("crash", 1, "Error: a.mp4: Unexpected KeyError ('oops'). Run again with -v to see where."),
    ],
)
def test_a_job_ends_with_one_line_and_a_status(tmp_path, order, status, last_line):
    done = run(tmp_path, "align", *write_inputs(tmp_path, a=order))
    assert (done.returncode, done.stdout) == (status, "")
    assert done.stderr.splitlines()[-1] == last_line
    assert not any(noise in done.stderr for noise in ("Traceback", "Aligning", "library"))


@in_turn_and_in_a_pool
def test_verbose_shows_traces_and_library_logs(tmp_path, jobs):
    done = run(tmp_path, "align", *write_inputs(tmp_path, a="crash", b=""), "-v", f"--jobs={jobs}")
    assert all(words in done.stderr for words in ("Traceback", "library warning", "library log"))


@in_turn_and_in_a_pool
def test_quiet_success_is_silent(tmp_path, jobs):
    done = run(tmp_path, "align", *write_inputs(tmp_path, a="", b=""), "-q", f"--jobs={jobs}")
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_quiet_still_says_what_was_lost(tmp_path):
    done = run(tmp_path, "align", *write_inputs(tmp_path, a="damaged"), "-q")
    assert done.stderr == "Warning: 2 frames are damaged.\n"


@in_turn_and_in_a_pool
def test_json_has_a_line_for_every_job(tmp_path, jobs):
    inputs = write_inputs(tmp_path, a="refuse", b="damaged", c="fine")
    done = run(tmp_path, "align", *inputs, "--json", f"--jobs={jobs}")
    a, b, c = sorted(map(json.loads, done.stdout.splitlines()), key=lambda line: line["output"])
    assert done.returncode == 3
    assert (a["status"], a["error"]) == ("failed", "a.mp4 is not a video.")
    assert (b["status"], b["warnings"]) == ("partial", ["2 frames are damaged."])
    assert (c["status"], c["inputs"], c["counts"]["frames"]) == ("done", ["c.mp4"], 3)


@pytest.mark.parametrize(
    "words",
    [
        ["align", "rtsp://pat:s3cr3t@127.0.0.1/a", "--json", "-v"],
        ["align", "rtsp://pat:s3 cr@3t/@127.0.0.1/a", "b", "--json", "-v", "--jobs=2"],
        ["align", "http://127.0.0.1/a?password=s3cr3t", "--json"],
        ["align", "a", "-o", "rtsp://pat:s3cr3t@127.0.0.1/a"],
        ["rtsp://pat:s3cr3t@127.0.0.1/a"],
    ],
)
def test_no_password_is_printed(tmp_path, words):
    done = run(tmp_path, *words)
    said = done.stdout + done.stderr
    assert "127.0.0.1" in said
    assert "s3" not in said
    assert "3t" not in said


@pytest.mark.parametrize("stream", ["stdout", "stderr"])
def test_a_closed_pipe_does_no_harm(tmp_path, stream):
    reading, writing = os.pipe()
    os.close(reading)
    done = run(
        tmp_path, "align", *write_inputs(tmp_path, a="", b=""), "--json", **{stream: writing}
    )
    os.close(writing)
    assert done.returncode == 0
    assert (tmp_path / "b.aligned").exists()


def test_a_terminal_gets_a_bar(tmp_path):
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    run(tmp_path, "align", *write_inputs(tmp_path, a=""), stderr=terminal)
    shown = os.read(screen, 4096)
    os.close(terminal)
    os.close(screen)
    assert b"Aligning:   0%" in shown


@in_turn_and_in_a_pool
@pytest.mark.parametrize("send", [os.kill, os.killpg])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_unwinds_every_job(tmp_path, jobs, send, number):
    inputs = write_inputs(tmp_path, a="wait", b="wait", c="fine")
    with started([*COMMAND, "align", *inputs, f"--jobs={jobs}"], tmp_path) as process:
        wait_until(lambda: len(busy_processes(tmp_path)) == jobs)
        send(process.pid, number)
        status = process.wait(stand_in.PATIENCE)
        left = sorted(path.name for path in tmp_path.iterdir())
        assert process.stderr.read() == f"Stopped by {number.name}.\n"
    assert (status, left) == (128 + number, inputs)


def test_workers_clean_up_when_their_parent_is_killed(tmp_path):
    inputs = write_inputs(tmp_path, a="wait", b="wait")
    with started([*COMMAND, "align", *inputs, "--jobs=2"], tmp_path) as process:
        wait_until(lambda: len(busy_processes(tmp_path)) == 2)
        process.kill()
        process.communicate(timeout=stand_in.PATIENCE)
    assert busy_processes(tmp_path) == []


def test_the_shell_completes_options():
    asked = {"_TGRASTA_COMPLETE": "bash_complete", "COMP_WORDS": "tgrasta align --res"}
    said = subprocess.check_output(
        [sys.executable, "-m", "tgrasta_cli"], env={**os.environ, **asked, "COMP_CWORD": "2"}
    )
    assert said.split() == [b"plain,--resume"]
