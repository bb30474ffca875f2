"""Click's option and command, with range checks, grouped help and one way to fail."""

import textwrap
from collections.abc import Sequence
from typing import Any

import click

from tgrasta_cli.settings import unmet_rule


class Option(click.Option):
    """An option that has a heading in `--help`, and obeys its setting's range."""

    def __init__(self, flags: Sequence[str], *, section: str, **attributes: Any) -> None:
        super().__init__(flags, **{"show_default": True, **attributes})
        self.section = section

    def type_cast_value(self, ctx: click.Context, value: Any) -> Any:
        converted = super().type_cast_value(ctx, value)
        if rule := unmet_rule(str(self.name), converted):
            raise click.BadParameter(f"it must be {rule}, not {value}.", ctx, self)
        return converted


class Command(click.Command):
    """A command whose help ends with an example, and whose failures end with one line."""

    def __init__(self, name: str, *, example: str, **attributes: Any) -> None:
        super().__init__(name, **attributes)
        self.example = example

    def sections(self, ctx: click.Context) -> dict[str, list[tuple[str, str]]]:
        """Each heading's options, as flags and meaning."""
        sections: dict[str, list[tuple[str, str]]] = {}
        for param in self.get_params(ctx):
            if isinstance(param, click.Option) and (record := param.get_help_record(ctx)):
                sections.setdefault(getattr(param, "section", "Messages"), []).append(record)
        return sections

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for heading, records in self.sections(ctx).items():
            with formatter.section(heading):
                formatter.write_dl(records, col_max=24)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Example"):
            formatter.write(textwrap.indent(self.example, "  ") + "\n")

    def invoke(self, ctx: click.Context) -> Any:
        from tgrasta_cli.cli.console import Console
        from tgrasta_cli.cli.request import let_flags_win
        from tgrasta_cli.pipeline.running.library_logs import library_logs_sent_to
        from tgrasta_cli.pipeline.running.result import Failure

        let_flags_win(ctx)
        ctx.obj = console = Console(
            quiet=ctx.params.pop("quiet", False),
            verbose=ctx.params.pop("verbose", False),
            as_json=ctx.params.pop("json", False),
        )
        try:
            with library_logs_sent_to(console):
                return super().invoke(ctx)
        except click.exceptions.Exit:
            raise
        except Exception as error:
            failure = Failure.of(error)
            console.fail(failure)
            ctx.exit(failure.exit_status)
