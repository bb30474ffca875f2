"""The six commands. What they need is imported when they run, so that `--help` is instant."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tgrasta_cli import __version__, settings
from tgrasta_cli.cli.base import Command, Option
from tgrasta_cli.cli.options import options_for
from tgrasta_cli.cli.values import LocalPath

if TYPE_CHECKING:
    from tgrasta_cli.cli.console import Console

_ABOUT_INPUTS = (
    "An INPUT is a video, a folder of images, a multi-page TIFF or a GIF{streams}. Several image "
    "files are one sequence. Other inputs are a job each, and -o then needs {{stem}}."
)


@click.group(
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="\b\nExample:\n  tgrasta stabilize clip.mov",
)
@click.version_option(__version__, message="%(prog)s %(version)s")
def tgrasta() -> None:
    """Steady shaky video, line up images, and separate what moves from the background."""


def _job_command(name: settings.Command, about: str, *, example: str) -> None:
    def run(**options: Any) -> None:
        from tgrasta_cli.cli.request import carry_out

        ctx = click.get_current_context()
        ctx.exit(carry_out(name, options, ctx.obj))

    inputs = click.Argument(
        ["inputs"], nargs=-1, required=True, metavar="INPUT...", type=click.Path(readable=False)
    )
    also = "; or a stream, as a URL or - for standard input"
    also += " (with --live)" if name == "stabilize" else ""
    text = f"{about}\n\n{_ABOUT_INPUTS.format(streams=also)}"
    params = [inputs, *options_for(name)]
    tgrasta.add_command(Command(name, callback=run, params=params, help=text, example=example))


_job_command(
    "stabilize",
    "Write a steady copy of a shaky video.\n\nIt keeps every frame, its timing and the sound.",
    example="tgrasta stabilize clip.mov -o steady.mp4",
)
_job_command(
    "separate",
    "Find what moves, and the background behind it.\n\nIt writes a folder of steadied frames, "
    "backgrounds and masks, with a table of when and where something moved.",
    example='tgrasta separate street.mp4 --save mask -o "results/{stem}"',
)
_job_command(
    "align",
    "Line images up, and write them.\n\nIt writes a folder of aligned pictures, with a table of "
    "how each was moved.",
    example="tgrasta align photos --crop auto --format jpg",
)
_job_command(
    "train",
    "Learn a scene or an object, for --model to start from.",
    example="tgrasta train street.mp4 -o street.npz",
)


@tgrasta.command(
    cls=Command,
    params=[click.Argument(["model"], type=LocalPath()), *options_for("info")],
    example="tgrasta info street.npz",
)
@click.pass_obj
def info(console: "Console", model: Path) -> None:
    """Describe a saved model."""
    from tgrasta_cli.pipeline.info import describe

    console.show(describe(model))


@tgrasta.command(
    cls=Command,
    params=[
        Option(
            ["-o", "--output"],
            section="Output",
            type=LocalPath(),
            default="tgrasta-demo",
            help="The folder to write.",
        ),
        Option(["-f", "--force"], section="Output", is_flag=True, help="Replace an earlier demo."),
        *options_for("demo"),
    ],
    example="tgrasta demo",
)
@click.pass_obj
def demo(console: "Console", output: Path, force: bool) -> None:
    """Try it all on a generated shaky scene.

    It prints how near the results come to the known truth.
    """
    from tgrasta_cli.pipeline.demo import run
    from tgrasta_cli.pipeline.running.runner import announcing_compilation

    with announcing_compilation(console):
        console.show(run(output, force=force, reporter=console))
