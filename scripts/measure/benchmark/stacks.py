"""Drift in microscope stacks, beside pystackreg and scikit-image."""

from dataclasses import replace

import numpy as np
import tifffile

from measure.benchmark.bench import Bench
from measure.cells import DISHES, Dish
from measure.files import matrices_in
from measure.peers import registration
from measure.processes import in_turns, peer, run, tgrasta
from measure.tables import Row, table, times


def stacks(bench: Bench) -> str:
    """Drift in microscope stacks."""
    rows = [row for name, dish in DISHES.items() for row in _rows(bench, name, dish)]
    legend = "Each tool reads the stack, fits translations, and writes the steadied stack."
    return table(rows, legend, registration.absence())


def _rows(bench: Bench, name: str, dish: Dish) -> list[Row]:
    dish = replace(dish, frames=bench.frames(dish.frames))
    source, ours = bench.scratch / "stack.tif", bench.scratch / "ours"
    tifffile.imwrite(source, dish.stack(), imagej=True, metadata={"axes": "TYX"})
    methods = () if registration.absence() else registration.METHODS
    theirs = {method: bench.scratch / f"peer{at}.npy" for at, method in enumerate(methods)}
    command = tgrasta("align", source, ours, "--transform", "translation", "--format", "stack")
    run([*command, "--end", 4])  # Fills Numba's cache.
    entrants = {it: [peer("registration", it, source, output)] for it, output in theirs.items()}
    costs = in_turns({"tgrasta": [command]} | entrants, bench.rounds)

    places = {"tgrasta": matrices_in(ours / "transforms.csv")[:, :2, 2]}
    places |= {method: np.load(output) for method, output in theirs.items()}
    rows: list[Row] = []
    for tool, cost in costs.items():
        in_dish = places[tool] + dish.drift
        errors = np.linalg.norm(in_dish - np.median(in_dish, axis=0), axis=1)
        row = {"stack": name, "tool": tool}
        row["mean error"], row["max error"] = f"{errors.mean():.4f}", f"{errors.max():.4f}"
        row["seconds"], row["CPU seconds"] = f"{cost.seconds:.1f}", f"{cost.cpu_seconds:.1f}"
        row["time ÷ tgrasta's"] = times(cost.seconds / costs["tgrasta"].seconds)
        rows.append(row)
    return rows
