"""Batch alignment beside RASL."""

from pathlib import Path

from measure.benchmark.bench import Bench
from measure.files import save_folder
from measure.footage import Camera
from measure.peers import rasl_port
from measure.processes import Command, in_turns, peer, run, tgrasta
from measure.protocols import DUMMY, GORE, Protocol
from measure.tables import Row, table, times
from tgrasta_cli.settings import Size

_TOKEN_SET = 4  # Images: enough to load all of a tool's code, and too few to take up room.
_STAND_IN = Camera(Size(59, 59), frames=100, shift=1.5, degrees=3)  # Fits the dummy's window.


def batch(bench: Bench) -> str:
    """Batch alignment beside RASL."""
    sets = {bench.data / protocol.folder: protocol for protocol in (DUMMY, GORE)}
    sets = {folder: protocol for folder, protocol in sets.items() if folder.is_dir()}
    sets = sets or {save_folder(_STAND_IN.film(bench.data), bench.scratch / "generated"): DUMMY}
    rows = [row for folder, protocol in sets.items() for row in _rows(bench, folder, protocol)]
    legend = f"A working figure is the whole one, less the same command's on {_TOKEN_SET} images."
    return table(rows, legend, rasl_port.absence())


def _rows(bench: Bench, folder: Path, protocol: Protocol) -> list[Row]:
    count = bench.frames(len(list(folder.iterdir())))

    def ours(images: int) -> Command:
        options = ["--mode", "batch", "--end", images, *protocol.options]
        return tgrasta("align", folder, bench.scratch / "ours", *options)

    def theirs(images: int) -> Command:
        return peer("rasl_port", folder, bench.scratch / "theirs", protocol.roi, images)

    run(ours(count))  # Fills Numba's cache.
    tools = {"tgrasta": ours} | ({} if rasl_port.absence() else {"RASL": theirs})
    token, whole = (
        in_turns({name: [tool(images)] for name, tool in tools.items()}, bench.rounds)
        for images in (_TOKEN_SET, count)
    )
    busy = {name: whole[name].seconds - token[name].seconds for name in tools}
    working = {name: whole[name].megabytes - token[name].megabytes for name in tools}
    rows: list[Row] = []
    for name, cost in whole.items():
        row = {"set": f"{folder.name}, {count} images", "tool": name}
        row["seconds"] = f"{cost.seconds:.1f}"
        row["time ÷ tgrasta's"] = times(cost.seconds / whole["tgrasta"].seconds)
        row["working seconds"] = f"{busy[name]:.2f}"
        row["peak MB"], row["working MB"] = f"{cost.megabytes:.0f}", f"{working[name]:.1f}"
        if working.get("RASL", 0) > 0:
            row["working MB ÷ RASL's"] = times(working[name] / working["RASL"])
        rows.append(row)
    return rows
