"""Running the sections that a user names, each in a scratch folder of its own."""

import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from inspect import getdoc
from pathlib import Path
from typing import TypeVar

import click

from measure.processes import FailedError, UnavailableError
from tgrasta_cli.errors import InputError

_Setup = TypeVar("_Setup")

data_option = click.option(
    "--data",
    envvar="TGRASTA_DATA",
    show_envvar=True,
    type=click.Path(file_okay=False, path_type=Path),
    default=Path(__file__).parents[3] / "shared" / "data",
    help="The folder of real footage.",
)


def listing(sections: Mapping[str, object]) -> str:
    """The names with their titles, for the end of --help."""
    return "\b\n" + "\n".join(f"{name:<14}{_title(work)}" for name, work in sections.items())


def run_sections(
    sections: Mapping[str, Callable[[_Setup], str]],
    names: Sequence[str],
    setup_in: Callable[[Path], _Setup],
    keep_in: Path | None = None,
) -> None:
    """Print each section's Markdown. One that fails stops no other, but sets the exit status."""
    failed = []
    for name in names or sections:
        start = time.monotonic()
        with tempfile.TemporaryDirectory(prefix="tgrasta-measure-") as scratch:
            try:
                body = sections[name](setup_in(Path(scratch)))
            except UnavailableError as reason:
                body = f"Skipped: {reason}"
            except (FailedError, InputError) as reason:
                body = f"Failed: {reason}"
                failed.append(name)
        page = f"## {_title(sections[name])}\n\n{body}\n"
        click.echo(page)
        click.echo(f"{name} took {time.monotonic() - start:.0f} s\n", err=True)
        if keep_in:
            (keep_in / f"{name}.md").write_text(page, encoding="utf-8")
    if failed:
        raise click.ClickException(f"These failed: {', '.join(failed)}.")


def _title(work: object) -> str:
    return (getdoc(work) or "").partition("\n")[0].rstrip(".")
