"""How time and memory grow with length, size and cores."""

import math
import os
import shutil
from pathlib import Path

from measure.benchmark.bench import Bench
from measure.benchmark.speed import warm_up
from measure.footage import Camera
from measure.processes import Command, UnavailableError, in_turns, run, tgrasta
from measure.tables import Row, table, times
from tgrasta_cli.settings import Size

_COMMANDS = ("stabilize", "separate")
_LONG = Camera(Size(640, 480), frames=3000, shift=10, degrees=1)
_TENTHS = (1, 3, 10)
_SIZES = (Size(960, 540), Size(1920, 1080), Size(3840, 2160))
_SIZED_FRAMES = 40
_SHIFT_SHARE = 1 / 64  # Of the width.
_PINNED_FRAMES = 600


def length(bench: Bench) -> str:
    """Time and memory against length."""
    warm_up(bench)
    camera = bench.sized(_LONG)
    clip = bench.clip(camera)
    rows: list[Row] = []
    for name in _COMMANDS:
        counts = [camera.frames * tenths // 10 for tenths in _TENTHS]
        costs = [run(_command(bench, name, clip, "--end", count)) for count in counts]
        for index, (count, cost) in enumerate(zip(counts, costs, strict=True)):
            row = {"command": name, "frames": count, "seconds": f"{cost.seconds:.1f}"}
            row["peak MB"] = f"{cost.megabytes:.0f}"
            row["memory ÷ shortest's"] = times(cost.megabytes / costs[0].megabytes)
            if index:
                each = (cost.seconds - costs[index - 1].seconds) / (count - counts[index - 1])
                row["ms for each further frame"] = f"{1000 * each:.1f}"
            rows.append(row)
    return table(rows)


def pixels(bench: Bench) -> str:
    """Time against frame size."""
    warm_up(bench)
    frames = bench.frames(_SIZED_FRAMES)
    sizes = _SIZES[:-1] if bench.quick else _SIZES
    clips = [bench.clip(Camera(it, frames, _SHIFT_SHARE * it.width, degrees=1)) for it in sizes]
    rows: list[Row] = []
    for name in _COMMANDS:
        costs = [run(_command(bench, name, clip)) for clip in clips]
        rows += [
            {
                "command": name,
                "size": "{}×{}".format(*size),
                "seconds": f"{cost.seconds:.1f}",
                "pixels ÷ smallest's": times(math.prod(size) / math.prod(sizes[0])),
                "time ÷ smallest's": times(cost.seconds / costs[0].seconds),
                "peak MB": f"{cost.megabytes:.0f}",
            }
            for size, cost in zip(sizes, costs, strict=True)
        ]
    return table(rows, f"{frames} frames each.")


def cores(bench: Bench) -> str:
    """One core against two."""
    usable = sorted(os.sched_getaffinity(0)) if shutil.which("taskset") else []
    if len(usable) < 2:
        raise UnavailableError("it needs two cores, and taskset.")
    warm_up(bench)
    clip = bench.clip(bench.sized(_LONG, _PINNED_FRAMES))
    commands = {
        "stabilize": _command(bench, "stabilize", clip),
        "separate": tgrasta("separate", clip, bench.scratch / "out"),
        "separate --save mask": _command(bench, "separate", clip),
    }
    choices = [",".join(map(str, usable[:count])) for count in (1, 2)]
    rows = []
    for name, command in commands.items():
        entrants = {choice: [["taskset", "--cpu-list", choice, *command]] for choice in choices}
        one, two = in_turns(entrants, bench.rounds).values()
        rows.append(
            {
                "command": name,
                "seconds on one": f"{one.seconds:.1f}",
                "on two": f"{two.seconds:.1f}",
                "speed-up": times(one.seconds / two.seconds),
                "cores busy on two": f"{two.cpu_seconds / two.seconds:.1f}",
            }
        )
    return table(rows)


def _command(bench: Bench, name: str, clip: Path, *options: object) -> Command:
    if name == "stabilize":
        return tgrasta(name, clip, bench.scratch / "out.mp4", *options)
    return tgrasta(name, clip, bench.scratch / "out", "--save", "mask", *options)
