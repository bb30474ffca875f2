"""Measure accuracy, speed and memory beside other tools. docs/benchmarks.md has the methods."""

from pathlib import Path

import click
from measure.benchmark import batch, masks, scaling, speed, stacks, steadiness
from measure.benchmark.bench import Bench
from measure.sections import data_option, listing, run_sections

SECTIONS = {
    "jitter": steadiness.known_jitter,
    "shake": steadiness.real_shake,
    "travel": steadiness.travelling,
    "wobble": steadiness.wobbling,
    "edges": steadiness.edges,
    "masks": masks.masks,
    "stabilize": speed.stabilize,
    "stabilize-4k": speed.stabilize_4k,
    "separate": speed.separate,
    "separate-hd": speed.separate_hd,
    "motion": speed.motion,
    "startup": speed.startup,
    "frame": speed.frame_cost,
    "length": scaling.length,
    "pixels": scaling.pixels,
    "cores": scaling.cores,
    "live": scaling.live,
    "batch": batch.batch,
    "stacks": stacks.stacks,
}


@click.command(epilog=listing(SECTIONS))
@click.argument("names", metavar="[SECTION]...", nargs=-1, type=click.Choice(list(SECTIONS)))
@data_option
@click.option(
    "--cdnet",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Score masks on this sequence in CDnet's layout, or on all that lie under it.",
)
@click.option(
    "--rounds",
    type=click.IntRange(min=1),
    default=3,
    show_default=True,
    help="How many turns each tool takes in a race. Its fastest counts.",
)
@click.option("--quick", is_flag=True, help="Few frames and one round: a check, not a measurement.")
def main(names: tuple[str, ...], data: Path, cdnet: Path | None, rounds: int, quick: bool) -> None:
    """Print the named sections, or all, as Markdown. Without data, footage is generated."""
    rounds = 1 if quick else rounds
    run_sections(SECTIONS, names, lambda scratch: Bench(scratch, data, cdnet, quick, rounds))


if __name__ == "__main__":
    main()
