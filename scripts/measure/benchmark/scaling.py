"""How time and memory grow with length, size and cores."""

import math
import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from itertools import cycle
from pathlib import Path

import av

from measure.benchmark.bench import Bench
from measure.benchmark.speed import warm_up
from measure.footage import Camera
from measure.processes import Command, FailedError, UnavailableError, in_turns, run, tgrasta
from measure.tables import Row, table, times
from tgrasta_cli.settings import Size

_COMMANDS = ("stabilize", "separate")
_LONG = Camera(Size(640, 480), frames=3000, shift=10, degrees=1)
_TENTHS = (1, 3, 10)
_SIZES = (Size(960, 540), Size(1920, 1080), Size(3840, 2160))
_SIZED_FRAMES = 40
_SHIFT_SHARE = 1 / 64  # Of the width.
_PINNED_FRAMES = 600
_LOOP = Camera(Size(320, 240), frames=500, shift=5, degrees=1)
_LIVE_FRAMES, _QUICK_LIVE_FRAMES = 100_000, 2000
_LIVE_PERCENTS = (10, 25, 50, 75, 100)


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


def live(bench: Bench) -> str:
    """Memory and open files over a long live run."""
    if not Path("/proc/self/fd").is_dir():
        raise UnavailableError("it needs Linux's /proc.")
    warm_up(bench)
    clip, total = bench.clip(_LOOP), _QUICK_LIVE_FRAMES if bench.quick else _LIVE_FRAMES
    counts, stdin = [total * percent // 100 for percent in _LIVE_PERCENTS], Path("-")
    commands = {
        "separate": tgrasta("separate", stdin, bench.scratch / "out", "--save", "clips,objects"),
        "stabilize": tgrasta("stabilize", stdin, stdin),
    }
    rows: list[Row] = []
    for name, command in commands.items():
        readings = list(_readings([*command, "--live"], clip, counts))
        rows += [
            {
                "command": f"{name} --live",
                "frames": count,
                "resident MB": f"{megabytes:.0f}",
                "memory ÷ first's": times(megabytes / readings[0][0]),
                "open files": files,
            }
            for count, (megabytes, files) in zip(counts, readings, strict=True)
        ]
    return table(rows, "A {}×{} clip is piped in, over and over.".format(*_LOOP.size))


def _readings(command: Command, clip: Path, counts: list[int]) -> Iterator[tuple[float, int]]:
    """A process's megabytes and open files, after each count of frames has been piped to it."""
    words = list(map(str, command))
    with (
        av.open(clip) as source,
        subprocess.Popen(words, 0, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as process,
        suppress(BrokenPipeError),
        av.open(process.stdin, "w", "mpegts") as pipe,
    ):
        track, folder = source.streams.video[0], Path(f"/proc/{process.pid}")
        assert track.time_base
        copy, span = pipe.add_stream_from_template(track), track.duration or 0
        held = [(bytes(it), it.pts, it.dts, it.is_keyframe) for it in source.demux() if it.size]
        for index, (data, pts, dts, is_keyframe) in zip(range(counts[-1]), cycle(held)):
            packet, later = av.Packet(len(data)), index // len(held) * span
            packet.update(data)
            packet.stream, packet.time_base, packet.is_keyframe = copy, track.time_base, is_keyframe
            packet.pts, packet.dts = (pts or 0) + later, (dts or 0) + later
            pipe.mux(packet)
            if index + 1 in counts:
                pages = int((folder / "statm").read_text().split()[1])
                yield pages * os.sysconf("SC_PAGESIZE") / 2**20, len(list(folder.glob("fd/*")))
    if process.returncode:
        raise FailedError(f"`{' '.join(words)}` ended with {process.returncode}.")


def _command(bench: Bench, name: str, clip: Path, *options: object) -> Command:
    if name == "stabilize":
        return tgrasta(name, clip, bench.scratch / "out.mp4", *options)
    return tgrasta(name, clip, bench.scratch / "out", "--save", "mask", *options)
