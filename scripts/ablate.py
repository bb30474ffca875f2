"""Turn each rule off in turn, over all the test data, and print what it buys."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any

import click
from measure.ablation import background, mesh, motion, stabilization, tracking
from measure.ablation.variants import Case, Figures, changes, scaled, switched_off
from measure.sections import data_option
from measure.tables import table

from tgrasta_cli.background.params import BackgroundParams
from tgrasta_cli.motion.params import MotionParams
from tgrasta_cli.pipeline.threads import Threads
from tgrasta_cli.stabilization.params import FillParams, MeshParams, StabilizationParams
from tgrasta_cli.tracking.params import TrackingParams

PACKAGES: dict[str, tuple[Any, Callable[[Path], dict[str, Case]]]] = {
    "background": (BackgroundParams(), background.cases),
    "motion": (MotionParams(), motion.cases),
    "tracking": (TrackingParams(), tracking.cases),
    "stabilization": (StabilizationParams(), stabilization.cases),
    "mesh": (MeshParams(), mesh.wobble_cases),
    "filling": (FillParams(), mesh.filling_cases),
}
_Results = dict[str, Figures]  # By case.
_WORTH_CHOOSING = 0.002  # Of mean F.
_SHOWN = 3  # Changes listed for each rule, each way.


@click.command()
@click.argument("packages", nargs=-1, type=click.Choice(list(PACKAGES)))
@data_option
@click.option("--rule", "rules", multiple=True, help="Only this rule. It may be repeated.")
@click.option("--case", "part", default="", help="Only the cases with this in their name.")
@click.option("--scale", is_flag=True, help="Halve and double each number of the background.")
def main(
    packages: tuple[str, ...], data: Path, rules: tuple[str, ...], part: str, scale: bool
) -> None:
    """Print a Markdown table for the named packages, or all. Without data, footage is generated."""
    for package in ["background"] if scale else packages or PACKAGES:
        defaults, cases_in = PACKAGES[package]
        cases = {name: case for name, case in cases_in(data).items() if part in name}
        click.echo(f"## {package}, on {len(cases)} cases\n")
        if cases and scale:
            click.echo(_sensitivity(defaults, cases))
        elif cases:
            variants = {
                name: it for name, it in switched_off(defaults) if name in (rules or [name])
            }
            results = _run({"": defaults} | variants, cases)
            click.echo(table([_row(name, results[""], results[name]) for name in variants]) + "\n")


def _run(variants: Mapping[Any, Any], cases: Mapping[str, Case]) -> dict[Any, _Results]:
    with ProcessPoolExecutor() as pool:
        by_case = dict(
            zip(cases, pool.map(partial(_measure, variants), cases.values()), strict=True)
        )
    return {name: {case: it[name] for case, it in by_case.items()} for name in variants}


def _measure(variants: Mapping[Any, Any], case: Case) -> dict[Any, Figures]:
    with Threads(1, 1):
        measure = case()
        return {name: measure(params) for name, params in variants.items()}


def _row(rule: str, on: _Results, off: _Results) -> dict[str, str]:
    better, worse = (
        f"{len(found)}. {'; '.join(found[:_SHOWN])}" if found else "nothing"
        for found in changes(on, off)
    )
    return {"rule": rule, "improves": better, "harms": worse}


def _sensitivity(defaults: BackgroundParams, cases: Mapping[str, Case]) -> str:
    """How mean F moves with each number, and how choices made on half the clips do on the rest."""
    variants = dict(scaled(defaults))
    results = _run({"": defaults, **variants}, cases)

    def mean_f(found: _Results, names: Iterable[str] = cases) -> float:
        return 1 - fmean(found[name]["1 − F"] for name in names)

    rows: dict[str, dict[str, str]] = {}
    for name, factor in variants:
        change = mean_f(results[name, factor]) - mean_f(results[""])
        rows.setdefault(name, {"parameter": name})[f"× {factor}"] = f"{change:+.3f}"
    notes = [f"At the defaults, mean F is {mean_f(results['']):.3f}."]
    halves = list(cases)[::2], list(cases)[1::2]
    for seen, unseen in (halves, halves[::-1]) if len(cases) > 1 else ():
        least = mean_f(results[""], seen) + _WORTH_CHOOSING
        ranked = sorted((mean_f(results[key], seen), key) for key in variants)
        chosen = {key[0]: getattr(variants[key], key[0]) for score, key in ranked if score > least}
        found = _run({"": replace(defaults, **chosen)}, cases)[""]
        notes.append(
            f"Choosing {chosen} on {', '.join(seen)} gives {mean_f(found, seen):.3f} there and "
            f"{mean_f(found, unseen):.3f} on the others, where the defaults give "
            f"{mean_f(results[''], unseen):.3f}."
        )
    return table(list(rows.values()), *notes)


if __name__ == "__main__":
    main()
