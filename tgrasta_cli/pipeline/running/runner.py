"""Running a job in this process, so that its failure stops no other."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from importlib import import_module

from tgrasta_cli.pipeline.job import Job, LiveReporter, Outcome, Reporter, Work
from tgrasta_cli.pipeline.running.result import Failure, Result
from tgrasta_cli.system import share_one_heap


def run_command(job: Job, reporter: Reporter) -> Outcome:
    """Do the work of the job's own command."""
    work: Work = import_module(f"tgrasta_cli.pipeline.{job.command}").run
    share_one_heap()
    with announcing_compilation(reporter):
        return work(job, reporter)


def run_live(job: Job, reporter: LiveReporter) -> Outcome:
    """Do the work of the job's command, with --live."""
    work = import_module(f"tgrasta_cli.pipeline.live.{job.command}").run
    share_one_heap()
    with announcing_compilation(reporter):
        outcome: Outcome = work(job, reporter)
    return outcome


def announcing_compilation(reporter: Reporter) -> AbstractContextManager[object]:
    """Explain the first run's pause."""
    # Not at the top: a process that only hands jobs out has no need of Numba.
    from tgrasta_cli.jit import on_first_compile

    message = "Compiling for this machine. Later runs start at once."
    return on_first_compile(lambda: reporter.notice(message))


def attempt(job: Job, work: Work, reporter: Reporter) -> Outcome | Failure:
    """How the job ended. Only a request to stop is raised."""
    try:
        return work(job, reporter)
    except Exception as error:
        return Failure.of(error)


def run_in_turn(jobs: Iterable[Job], work: Work, reporter: Reporter) -> Iterator[Result]:
    """Run jobs one after another, in the order given."""
    for job in jobs:
        yield Result(job, attempt(job, work, reporter))
