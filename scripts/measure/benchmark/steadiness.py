"""How steady the output is: on known jitter, on real shake, and from a travelling camera."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice
from pathlib import Path

import cv2
import numpy as np

from measure.benchmark.bench import HD, SD, Bench
from measure.files import greys, matrices_in, pictures, save_video
from measure.footage import Camera, scene_note, street
from measure.peers import ffmpeg
from measure.peers.opencv import Ecc, FeatureTracker
from measure.processes import FailedError, run, tgrasta
from measure.protocols import HALL, HALL_CAMERA, SIDEWALK
from measure.scores import alignment_errors
from measure.tables import Row, table, times
from measure.watching import judder, placement, shake_left, view_kept, wobble
from tgrasta_cli.arrays import Image, Matrix
from tgrasta_cli.geometry.maps import size_of, translation
from tgrasta_cli.geometry.warp import warp
from tgrasta_cli.media.source import spread
from tgrasta_cli.settings import Size

_SHAKEN = {"sidewalk": SIDEWALK.folder, "traffic": "cdnet/traffic/input", "hall": HALL.folder}
_SHAKEN_FRAMES = 400
_HD_FRAMES = 60
_EDGE_FRAMES = 100
_SAMPLED = 20  # Frames on which ECC and vid.stab are scored, as either takes long.
_WALK = Camera(Size(480, 320), frames=150, shift=4, degrees=0.7, pan=2)


def known_jitter(bench: Bench) -> str:
    """A fixed view with known jitter."""
    cameras = [bench.sized(HALL_CAMERA), bench.sized(SD)]
    cameras += [] if bench.quick else [bench.sized(HD, _HD_FRAMES)]
    rows = [_jitter_row(bench, camera) for camera in cameras]
    legend = f"Mean and largest error, in pixels. {scene_note(bench.data)}"
    return table(rows, legend, ffmpeg.absence())


def real_shake(bench: Bench) -> str:
    """A fixed view with real shake."""
    folders = {name: bench.data / folder for name, folder in _SHAKEN.items()}
    footage = {name: pictures(folder) for name, folder in folders.items() if folder.is_dir()}
    rows = []
    for name, frames in (footage or {"generated street": (it.pixels for it in street())}).items():
        opening = islice(frames, bench.frames(_SHAKEN_FRAMES))
        clip = save_video(opening, bench.scratch / f"{name}.mp4")
        given = greys(clip)
        outputs = {"input": given} | _stabilized(bench, clip, len(given), tripod=True)
        outputs["feature tracking"] = _tracked(given)
        left = {tool: shake_left(output) for tool, output in outputs.items()}
        rows.append({"clip": name, **_beside_vid_stab(left)})
    return table(rows, "The shake left, in pixels.", ffmpeg.absence())


def travelling(bench: Bench) -> str:
    """A travelling camera."""
    return _smoothed(bench, judder, "Judder", "moving/*")


def wobbling(bench: Bench) -> str:
    """Shake that differs across the frame."""
    return _smoothed(bench, wobble, "Wobble", "moving/*", "rough/*")


def edges(bench: Bench) -> str:
    """Filled edges, against real ones that were hidden."""
    rows = []
    for clip in _hand_held(bench, "moving/*", "rough/*"):
        whole = list(islice(pictures(clip), bench.frames(_EDGE_FRAMES)))
        x, y = (side // 16 * 2 for side in size_of(whole[0]))
        inner = save_video((it[y:-y, x:-x] for it in whole), bench.scratch / f"{clip.stem}-in.mp4")
        row, output, moves = {"clip": clip.stem}, bench.scratch / "out.mp4", bench.scratch / "t.csv"
        for border in "background", "replicate":
            options = "--crop=none", "--warp=rigid", f"--border={border}", f"--transforms={moves}"
            run(tgrasta("stabilize", inner, output, *options))
            errors = map(partial(_edge_errors, x, y), pictures(output), whole, matrices_in(moves))
            row[border] = f"{np.concatenate(list(errors)).mean():.1f}"
        rows.append(row)
    return table(rows, "The mean error of the filled pixels, in levels of 255.")


def _edge_errors(x: int, y: int, output: Image, whole: Image, transform: Matrix) -> Image:
    """Where an output shows what lay in the `x` columns and `y` rows that its input lacked."""
    hidden: Image = np.ones(whole.shape[:2], np.uint8)
    hidden[y:-y, x:-x] = 0
    to_whole, size = translation(x, y) @ transform, size_of(output)
    filled = warp(hidden, to_whole, size, interpolation=cv2.INTER_NEAREST) > 0
    return np.asarray(cv2.absdiff(output, warp(whole, to_whole, size))[filled])


def _hand_held(bench: Bench, *patterns: str) -> list[Path]:
    found = [clip for pattern in patterns for clip in sorted(bench.data.glob(pattern))]
    return found or [bench.clip(bench.sized(_WALK))]


def _smoothed(
    bench: Bench, score: Callable[[Sequence[Image]], float], name: str, *patterns: str
) -> str:
    rows = []
    for clip in _hand_held(bench, *patterns):
        given = greys(clip)
        if bench.quick:
            given = given[: bench.frames(len(given))]
            clip = save_video(given, bench.scratch / f"{clip.stem}.mkv")
        outputs = _stabilized(bench, clip, len(given), tripod=False)
        left = {tool: score(output) for tool, output in ({"input": given} | outputs).items()}
        views = {f"view, {tool}": f"{view_kept(it, given):.0%}" for tool, it in outputs.items()}
        rows.append({"clip": clip.stem, **_beside_vid_stab(left), **views})
    return table(rows, f"{name} in pixels, then the share of the view kept.", ffmpeg.absence())


def _jitter_row(bench: Bench, camera: Camera) -> Row:
    clip, transforms = bench.clip(camera), bench.scratch / "transforms.csv"
    given = greys(clip)
    locked = ("--motion", "lock", "--transforms", transforms)
    outputs = _stabilized(bench, clip, len(given), *locked, tripod=True)
    every, some = list(range(len(given))), spread(bench.frames(_SAMPLED), len(given))
    tracker, ecc = FeatureTracker(given[0]), Ecc(given[0])
    found = {
        "input": (every, [np.eye(3)] * len(given)),
        "tgrasta": (every, list(matrices_in(transforms))),
        "feature tracking": (every, [tracker.locate(frame) for frame in given]),
        "ECC": (some, [ecc.locate(given[i]) for i in some]),
    }
    if "vid.stab" in outputs:
        found["vid.stab"] = some, [placement(outputs["vid.stab"][i], given[i]) for i in some]
    row = {"size": "{}×{}".format(*camera.size)}
    for tool, (scored, matrices) in found.items():
        size = size_of(outputs.get(tool, given)[0])
        errors = alignment_errors(camera.truth[scored], np.array(matrices), size)
        row[tool] = f"{errors.mean():.3f}, {errors.max():.2f}"
    return row


def _stabilized(
    bench: Bench, clip: Path, frames: int, *options: object, tripod: bool
) -> dict[str, list[Image]]:
    """Our output's frames and, if it is installed, vid.stab's."""
    videos = {"tgrasta": bench.scratch / "ours.mp4"}
    run(tgrasta("stabilize", clip, videos["tgrasta"], *options))
    if not ffmpeg.absence():
        videos["vid.stab"] = bench.scratch / "theirs.mp4"
        run(*ffmpeg.vid_stab(clip, videos["vid.stab"], tripod=tripod))
    outputs = {tool: greys(video) for tool, video in videos.items()}
    for tool, output in outputs.items():
        if len(output) != frames:
            raise FailedError(f"{tool} wrote {len(output)} of the {frames} frames of {clip.name}.")
    return outputs


def _tracked(frames: Sequence[Image]) -> list[Image]:
    tracker = FeatureTracker(frames[0])
    return [warp(frame, tracker.locate(frame), size_of(frame)) for frame in frames]


def _beside_vid_stab(pixels: dict[str, float]) -> Row:
    row = {tool: f"{value:.2f}" for tool, value in pixels.items()}
    if "vid.stab" in pixels:
        row["tgrasta ÷ vid.stab"] = times(pixels["tgrasta"] / pixels["vid.stab"])
    return row
