"""From parsed options to planned jobs, and from their results to an exit status."""

import sys
from collections.abc import Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import fields, replace
from typing import Any

import click
from click.core import ParameterSource

from tgrasta_cli import settings
from tgrasta_cli.cli.console import Console
from tgrasta_cli.errors import UsageError
from tgrasta_cli.pipeline.job import Job
from tgrasta_cli.pipeline.running.cluster import run_on_cluster
from tgrasta_cli.pipeline.running.live_rules import TRANSPORT_SUFFIX
from tgrasta_cli.pipeline.running.plan import plan
from tgrasta_cli.pipeline.running.pool import run_in_pool
from tgrasta_cli.pipeline.running.result import Failure, Result, exit_status
from tgrasta_cli.pipeline.running.runner import run_command, run_in_turn, run_live
from tgrasta_cli.settings import Command, Settings, flag

_RIVALS = (("quiet", "verbose"), ("jobs", "scheduler"), ("roi", "windows"))


def let_flags_win(ctx: click.Context) -> None:
    """Of two options that exclude each other, keep the flag and drop the config file's."""
    for pair in _RIVALS:
        given = {name: ctx.get_parameter_source(name) for name in pair if ctx.params.get(name)}
        given = {name: how for name, how in given.items() if how is not ParameterSource.DEFAULT}
        if len(given) < len(pair):
            continue
        from_file = [name for name, how in given.items() if how is ParameterSource.DEFAULT_MAP]
        if len(from_file) != 1:
            raise click.UsageError(f"Give {' or '.join(map(flag, pair))}, not both.", ctx)
        ctx.params[from_file[0]] = None


def carry_out(command: Command, options: Mapping[str, Any], console: Console) -> int:
    """Validate everything, run every job, and give the exit status."""
    workers, scheduler = options["jobs"] or 1, options["scheduler"]
    request = _build_request(command, options)
    if request.settings.live:
        request = _as_live(request, console, scheduler)
    side_by_side = bool(scheduler) or min(workers, len(request.inputs)) > 1
    jobs = plan(request, in_turn=not side_by_side)
    results = []
    with closing(_start(jobs, workers, scheduler, console)) as running:
        for result in running:
            console.report(_with_output_hint(result, request), among_several=len(jobs) > 1)
            results.append(result)
    if len(jobs) > 1 and (failed := sum(result.status == "failed" for result in results)):
        console.say(f"{failed} of {len(jobs)} inputs failed.")
    return exit_status(results)


def _build_request(command: Command, options: Mapping[str, Any]) -> Job:
    """One job for all the inputs, with `{stem}` still in its paths."""
    if str(table := options.get("transforms")) in settings.CHOICES["transform"]:
        raise UsageError(f"--transforms names a table to write. Did you mean --transform {table}?")

    def taken_by(record: Any) -> dict[str, Any]:
        return {
            member.name: options[member.name] for member in fields(record) if member.name in options
        }

    chosen = Settings(
        method=settings.Method(**taken_by(settings.Method)),
        selection=settings.Selection(**taken_by(settings.Selection)),
        framing=settings.Framing(**taken_by(settings.Framing)),
        masking=settings.Masking(**taken_by(settings.Masking)),
        watching=settings.Watching(**taken_by(settings.Watching)),
        encoding=settings.Encoding(**taken_by(settings.Encoding)),
        pictures=settings.Pictures(**taken_by(settings.Pictures)),
        **taken_by(Settings),
    )
    return Job(command=command, settings=chosen, **taken_by(Job))


def _as_live(request: Job, console: Console, scheduler: str | None) -> Job:
    """The request with the default name of a live video, once the process is known to suit it."""
    if scheduler:
        raise UsageError("--live runs where it is started, so it cannot go with --scheduler.")
    if request.streams_out and console.as_json:
        raise UsageError("-o - and --json both need standard output. Leave out one of them.")
    if request.streams_out and (not sys.stdout or sys.stdout.isatty()):
        raise UsageError("-o - writes video, which a terminal cannot show. Pipe it to a player.")
    named = (
        click.get_current_context().get_parameter_source("output") is not ParameterSource.DEFAULT
    )
    if named or request.command != "stabilize":
        return request
    return replace(request, output=request.output.with_suffix(TRANSPORT_SUFFIX))


def _with_output_hint(result: Result, request: Job) -> Result:
    """A last input that does not exist may have been meant as the output, as FFmpeg takes it."""
    *others, last = request.inputs
    ending = result.ending
    if (
        others
        and isinstance(ending, Failure)
        and ending.message.startswith(f"{last} does not exist")
    ):
        hint = f"If it is meant as the output, write -o {last}"
        return replace(result, ending=replace(ending, message=f"{ending.message} {hint}"))
    return result


def _start(
    jobs: Sequence[Job], workers: int, scheduler: str | None, console: Console
) -> Generator[Result, None, None]:
    if jobs[0].settings.live:
        yield from run_in_turn(jobs, lambda job, _: run_live(job, console), console)
        return
    if scheduler:
        results = run_on_cluster(jobs, run_command, console, address=scheduler)
    elif min(workers, len(jobs)) > 1:
        results = run_in_pool(jobs, run_command, console, workers=workers)
    else:
        yield from run_in_turn(jobs, run_command, console)
        return
    with closing(results):
        yield from console.progress(results, "Inputs", len(jobs), unit="input")
