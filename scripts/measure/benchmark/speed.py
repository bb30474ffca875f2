"""Speed beside the peers, and at start-up."""

import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import cycle, islice
from pathlib import Path

from threadpoolctl import threadpool_limits

from measure.benchmark.bench import HD, SD, UHD, Bench
from measure.files import pictures, save_video
from measure.footage import Camera, scene_note
from measure.peers import ffmpeg
from measure.processes import TGRASTA, Command, in_turns, peer, run, tgrasta
from measure.protocols import HALL_CAMERA
from measure.tables import table, times
from tgrasta_cli.media.inputs import open_source
from tgrasta_cli.settings import Method
from tgrasta_cli.tracking.tracker import Tracker
from tgrasta_cli.tracking.window import Window

_SEPARATED_FRAMES = 795  # All of vtest.avi.
_WARM_UP_FRAMES = 30
_HELP_ROUNDS = 9
_PROFILED_FRAMES, _TRAINING_STRIDE = 100, 4


def stabilize(bench: Bench) -> str:
    """Speed of stabilize at 1080p."""
    return _stabilizing(bench, bench.sized(HD))


def stabilize_4k(bench: Bench) -> str:
    """Speed of stabilize at 3840×2160."""
    return _stabilizing(bench, bench.sized(UHD))


def separate(bench: Bench) -> str:
    """Speed of separate at 768×576."""
    return _separating(bench, bench.sized(SD, _SEPARATED_FRAMES))


def separate_hd(bench: Bench) -> str:
    """Speed of separate at 1080p."""
    return _separating(bench, bench.sized(HD))


def motion(bench: Bench) -> str:
    """Speed of separate by motion, and its memory against length."""
    folder = bench.data / "davis" / "dog" / "input"
    frames = list(pictures(folder) if folder.is_dir() else HALL_CAMERA.film(bench.data))
    races = []
    for count in bench.frames(120), bench.frames(300):
        clip = save_video(
            islice(cycle(frames + frames[::-1]), count), bench.scratch / f"{count}.mp4"
        )
        ours = tgrasta("separate", clip, bench.scratch / "ours", "--save=mask", "--detect=motion")
        entrants = {"tgrasta": [ours], "flow": [peer("flow", clip, bench.scratch / "theirs")]}
        races.append(
            _race(
                bench, entrants, count, scene="The scene is DAVIS's dog." if folder.is_dir() else ""
            )
        )
    return "\n\n".join(races)


def startup(bench: Bench) -> str:
    """Start-up, and the first run's compilation."""
    entrants: dict[str, Sequence[Command]] = {
        "ours": [[*TGRASTA, "--help"]],
        "theirs": [[sys.executable, "-c", "import cv2"]],
    }
    ours, theirs = (cost.seconds for cost in in_turns(entrants, _HELP_ROUNDS).values())
    comparison = f"{times(ours / theirs)} the time of `import cv2`"
    rows = [{"what": "`--help`", "seconds": f"{ours:.2f}", "beside": comparison}]
    clip = bench.clip(bench.sized(HALL_CAMERA, _WARM_UP_FRAMES))
    for name, command in _commands(bench, clip).items():
        cache = {"NUMBA_CACHE_DIR": bench.scratch / f"{name}-cache"}
        first, second = (run(command, environment=cache).seconds for _ in range(2))
        comparison = f"{second:.1f} s for the next, so {first - second:.1f} s of compiling"
        rows.append(
            {"what": f"the first `{name}`", "seconds": f"{first:.1f}", "beside": comparison}
        )
    return table(rows)


def frame_cost(bench: Bench) -> str:
    """Aligning a 1080p frame against decoding it."""
    source = open_source((str(bench.clip(bench.sized(HD, _PROFILED_FRAMES))),))
    frames = [frame.pixels for frame in source.frames(grey=True)]
    tracker = Tracker(Window(HD.size), Method())
    work: dict[str, Callable[[], Iterable[object]]] = {
        "align": lambda: map(tracker.track, frames),
        "decode to grey": lambda: source.frames(grey=True),
        "decode to colour": source.frames,
    }
    with threadpool_limits(1):  # As the command does.
        tracker.train((frame, None) for frame in frames[::_TRAINING_STRIDE])
        laps = [{name: _cpu_each(step) for name, step in work.items()} for _ in range(bench.rounds)]
    best = {name: min(lap[name] for lap in laps) for name in work}
    rows = [
        {"step": name, "CPU ms a frame": f"{1000 * it:.1f}", "÷ align": times(it / best["align"])}
        for name, it in best.items()
    ]
    return table(rows, scene_note(bench.data))


def warm_up(bench: Bench) -> None:
    """Fill Numba's cache, so that no timed run compiles."""
    run(*_commands(bench, bench.clip(bench.sized(HALL_CAMERA, _WARM_UP_FRAMES))).values())


def _stabilizing(bench: Bench, camera: Camera) -> str:
    clip, output = bench.clip(camera), bench.scratch / "out.mp4"
    quality = [f"--{name}={value}" for name, value in ffmpeg.QUALITY.items()]
    ours = tgrasta("stabilize", clip, output, *quality)
    entrants: dict[str, Sequence[Command]] = {"tgrasta": [ours]}
    entrants["tgrasta --warp mesh"] = [[*ours, "--warp=mesh"]]
    if not ffmpeg.absence():
        entrants["vid.stab"] = ffmpeg.vid_stab(clip, output, tripod=True)
        entrants["plain transcode"] = [ffmpeg.transcode(clip, output)]
    return _race(bench, entrants, camera.frames, ffmpeg.absence())


def _separating(bench: Bench, camera: Camera) -> str:
    clip = bench.clip(camera)
    entrants = {
        "tgrasta": [tgrasta("separate", clip, bench.scratch / "ours", "--save", "mask")],
        "tracking + MOG2": [peer("opencv", clip, bench.scratch / "theirs")],
    }
    return _race(bench, entrants, camera.frames)


def _commands(bench: Bench, clip: Path) -> dict[str, Command]:
    outputs = {"stabilize": bench.scratch / "short.mp4", "separate": bench.scratch / "short"}
    return {name: tgrasta(name, clip, output) for name, output in outputs.items()}


def _race(
    bench: Bench,
    entrants: Mapping[str, Sequence[Command]],
    frames: int,
    *notes: str,
    scene: str = "",
) -> str:
    warm_up(bench)
    costs = in_turns(entrants, bench.rounds)
    rows = [
        {
            "tool": name,
            "frames a second": f"{frames / cost.seconds:.1f}",
            "time ÷ tgrasta's": times(cost.seconds / costs["tgrasta"].seconds),
            "cores busy": f"{cost.cpu_seconds / cost.seconds:.1f}",
            "peak MB": f"{cost.megabytes:.0f}",
        }
        for name, cost in costs.items()
    ]
    return table(rows, f"{frames} frames. {scene or scene_note(bench.data)}", *notes)


def _cpu_each(step: Callable[[], Iterable[object]]) -> float:
    start = time.process_time()
    done = sum(1 for _ in step())
    return (time.process_time() - start) / done
