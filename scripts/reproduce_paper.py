"""Run the experiments of He, Zhang, Balzano and Tao through the product, at their settings."""

from pathlib import Path

import click
from measure.paper import adaptation, figures, iterations, table_one
from measure.paper.lab import Lab
from measure.sections import data_option, listing, run_sections

EXPERIMENTS = {
    "dummy": figures.dummy,
    "digits": figures.digits,
    "lfw": figures.lfw,
    "table1": table_one.table_one,
    "hall": figures.hall,
    "gore": figures.gore,
    "sidewalk": figures.sidewalk,
    "adaptation": adaptation.adaptation,
    "admm": iterations.iterations,
}


@click.command(epilog=listing(EXPERIMENTS))
@click.argument("names", metavar="[EXPERIMENT]...", nargs=-1, type=click.Choice(list(EXPERIMENTS)))
@data_option
@click.option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    default="paper-results",
    show_default=True,
    help="The folder for the tables and figures.",
)
@click.option(
    "--seeds",
    type=click.IntRange(min=1),
    default=10,
    show_default=True,
    help="How many times Table 1's jitter is drawn.",
)
@click.option(
    "--lfw",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Labeled Faces in the Wild: a folder of images for each person.",
)
@click.option("--rasl", is_flag=True, help="Add RASL to Table 1. Its one seed takes ten minutes.")
def main(
    names: tuple[str, ...], data: Path, output: Path, seeds: int, lfw: Path | None, rasl: bool
) -> None:
    """Run the named experiments, or all, and write each one's table and figure."""
    output.mkdir(parents=True, exist_ok=True)
    run_sections(
        EXPERIMENTS, names, lambda scratch: Lab(scratch, data, output, seeds, lfw, rasl), output
    )


if __name__ == "__main__":
    main()
