"""Write docs/commands.md from the Click commands."""

from collections.abc import Iterator
from inspect import cleandoc
from pathlib import Path

import click

from tgrasta_cli.cli.base import Command
from tgrasta_cli.cli.commands import tgrasta

PAGE = Path(__file__).parents[1] / "docs" / "commands.md"

_OPENING = """\
# Commands

<!-- Written by scripts/write_command_reference.py from tgrasta_cli/cli. Edit there. -->

`tgrasta COMMAND --help` prints the same text. [Automation](automation.md) covers exit statuses,
config files and many inputs.

| command | purpose |
| --- | --- |"""


def reference() -> str:
    """The whole page."""
    lines = [_OPENING]
    for name, command in tgrasta.commands.items():
        lines.append(f"| [`{name}`](#{name}) | {command.get_short_help_str(limit=100)} |")
    for name, command in tgrasta.commands.items():
        assert isinstance(command, Command)
        lines.extend(_describe(name, command))
    return "\n".join(lines) + "\n"


def _describe(name: str, command: Command) -> Iterator[str]:
    ctx = click.Context(command, info_name=name, **tgrasta.context_settings)
    yield f"\n## {name}\n"
    yield f"`tgrasta {name} {' '.join(command.collect_usage_pieces(ctx))}`\n"
    yield f"{cleandoc(command.help or '')}\n"
    yield f"```sh\n{command.example}\n```\n"
    yield "| option | meaning |\n| --- | --- |"
    for heading, records in command.sections(ctx).items():
        yield f"| **{heading}** | |"
        for flags, meaning in records:
            cell = flags.replace("|", r"\|")
            yield f"| `{cell}` | {' '.join(meaning.split())} |"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
