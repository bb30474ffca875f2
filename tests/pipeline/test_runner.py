import errno
import multiprocessing
import signal
import sys
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from unittest.mock import Mock

import pytest

from tests.pipeline.stand_in import busy_processes, wait_until, work, write_inputs
from tgrasta_cli.errors import UsageError
from tgrasta_cli.pipeline.job import Job, Outcome, Silent
from tgrasta_cli.pipeline.running import pool
from tgrasta_cli.pipeline.running.result import Failure, Result, exit_status
from tgrasta_cli.pipeline.running.signals import Interrupted, unwind_on_signals


def jobs_in(folder, **orders):
    paths = [folder / name for name in write_inputs(folder, **orders)]
    return [Job(command="align", inputs=(str(p),), output=p.with_suffix(".out")) for p in paths]


def test_a_worker_that_dies_fails_only_its_own_job(tmp_path):
    jobs = jobs_in(tmp_path, a="die", b="fine", c="die", d="refuse", e="fine")
    results = {r.job.output.stem: r for r in pool.run_in_pool(jobs, work, Mock(), workers=2)}
    assert [results[stem].status for stem in "abcde"] == [
        "failed",
        "done",
        "failed",
        "failed",
        "done",
    ]
    assert "died (signal 9)" in results["a"].ending.message


def test_the_standard_pool_can_neither_stop_a_job_nor_outlive_a_worker(tmp_path):
    """This is why there is a pool of our own."""
    waiting, dying = jobs_in(tmp_path, a="wait", b="die")
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as standard:
        innocent = standard.submit(work, waiting, Silent())
        wait_until(lambda: busy_processes(tmp_path))
        assert not innocent.cancel()
        standard.submit(work, dying, Silent())
        standard.submit(int)  # The pool notices a new worker's death only once it is woken.
        assert isinstance(innocent.exception(), BrokenProcessPool)


def test_a_pool_shares_out_the_cores_and_names_who_speaks(tmp_path, monkeypatch):
    monkeypatch.setattr(pool.cv2, "getNumberOfCPUs", lambda: 8)
    jobs, reporter = jobs_in(tmp_path, a="", b=""), Mock()
    results = pool.run_in_pool(jobs, work, reporter, workers=5)
    assert [result.ending.counts["threads"] for result in results] == [4, 4]
    reporter.notice.assert_any_call(f"{tmp_path / 'b.mp4'}: Learning the scene")


@pytest.mark.parametrize(
    ("endings", "status"),
    [
        ("done skipped", 0),
        ("bad bad", 1),
        ("usage", 2),
        ("usage bad", 1),
        ("done bad", 3),
        ("partial", 3),
    ],
)
def test_exit_status(endings, status):
    kinds = {
        "done": Outcome(written="", counts={}),
        "skipped": Outcome(written="", counts={}, skipped=True),
        "partial": Outcome(written="", counts={}, damaged=True),
        "bad": Failure("no"),
        "usage": Failure.of(UsageError("no")),
    }
    job = Job(command="align", inputs=("a",), output=Path("b"))
    assert exit_status([Result(job, kinds[kind]) for kind in endings.split()]) == status


@pytest.mark.parametrize(
    ("error", "start"),
    [
        (MemoryError(), "Out of memory."),
        (OSError(errno.ENOSPC, "No space left", "out/1.png"), "out/1.png: No space left."),
        (ValueError("two\nlines"), "Unexpected ValueError (two lines)."),
    ],
)
def test_any_exception_gets_one_line(error, start):
    assert Failure.of(error).message.startswith(start)


@pytest.fixture
def usual_signals(monkeypatch):
    monkeypatch.setattr(sys, "unraisablehook", sys.unraisablehook)
    usual = {n: signal.getsignal(n) for n in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)}
    yield
    for number, handler in usual.items():
        signal.signal(number, handler)


@pytest.mark.usefixtures("usual_signals")
def test_a_signal_that_lands_in_a_finalizer_is_not_lost():
    class Unlucky:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    def carry_on_regardless():
        Unlucky()
        wait_until(lambda: False)

    with pytest.raises(Interrupted), unwind_on_signals():
        carry_on_regardless()


@pytest.mark.usefixtures("usual_signals")
def test_nohup_is_respected():
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    with unwind_on_signals():
        assert signal.getsignal(signal.SIGHUP) is signal.SIG_IGN
