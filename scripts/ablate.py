"""Turn each rule off in turn, over all the test data, and print what it buys."""

import time
from collections.abc import Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import click
from measure.ablation import stabilization, tracking
from measure.ablation.variants import Case, Figures, changes, switched_off
from measure.sections import data_option
from measure.tables import table, times

from tgrasta_cli.pipeline.threads import Threads
from tgrasta_cli.stabilization.params import StabilizationParams
from tgrasta_cli.tracking.params import TrackingParams

PACKAGES = {
    "tracking": (TrackingParams(), tracking.cases),
    "stabilization": (StabilizationParams(), stabilization.cases),
}
_SHOWN = 3  # Changes listed for each rule, each way.


@click.command()
@click.argument("packages", nargs=-1, type=click.Choice(list(PACKAGES)))
@data_option
@click.option("--rule", "rules", multiple=True, help="Only this rule. It may be repeated.")
@click.option("--case", "part", default="", help="Only the cases with this in their name.")
def main(packages: tuple[str, ...], data: Path, rules: tuple[str, ...], part: str) -> None:
    """Print a Markdown table for the named packages, or all. Without data, footage is generated."""
    for package in packages or PACKAGES:
        defaults, cases_in = PACKAGES[package]
        variants = {name: it for name, it in switched_off(defaults) if not rules or name in rules}
        cases = {name: case for name, case in cases_in(data).items() if part in name}
        with ProcessPoolExecutor() as pool:
            results = pool.map(partial(_measure, {"": defaults} | variants), cases.values())
            by_case = dict(zip(cases, results, strict=True))
        rows = [_row(name, by_case) for name in variants]
        click.echo(f"## {package}, on {len(cases)} cases\n\n{table(rows)}\n")


def _measure(variants: Mapping[str, Any], case: Case) -> dict[str, tuple[Figures, float]]:
    """Each variant's figures and CPU seconds."""
    results = {}
    with Threads(1, 1):
        measure = case()
        for name, params in variants.items():
            start = time.process_time()
            results[name] = measure(params), time.process_time() - start
    return results


def _row(rule: str, by_case: Mapping[str, dict[str, tuple[Figures, float]]]) -> dict[str, str]:
    on, off = ({case: it[name][0] for case, it in by_case.items()} for name in ("", rule))
    with_rule, without = (sum(it[name][1] for it in by_case.values()) for name in ("", rule))
    better, worse = (
        f"{len(found)}. {'; '.join(found[:_SHOWN])}" if found else "nothing"
        for found in changes(on, off)
    )
    return {"rule": rule, "improves": better, "harms": worse, "time": times(with_rule / without)}


if __name__ == "__main__":
    main()
