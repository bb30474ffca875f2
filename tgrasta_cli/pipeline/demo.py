"""`demo`: film a generated street, run the real jobs on it, and score what they wrote."""

import json
from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np

from tgrasta_cli.arrays import Mask, Matrix
from tgrasta_cli.media.output.staging import output_folder
from tgrasta_cli.media.pixels import decode
from tgrasta_cli.media.summary import read_summary, write_summary
from tgrasta_cli.media.tables.transforms import read_transforms
from tgrasta_cli.media.video.writer import VideoWriter
from tgrasta_cli.pipeline.job import Job, Reporter
from tgrasta_cli.pipeline.running.runner import run_command
from tgrasta_cli.settings import Encoding
from tgrasta_cli.visualization.demo_scene import FPS, FRAMES, film_street
from tgrasta_cli.visualization.demo_street import SIZE

_CLIP, _SEPARATED = "shaky.mp4", "separated"
_STABILIZED, _TRANSFORMS = "stabilized.mp4", "stabilized.csv"
_PREVIEWS = {"stabilize": "stabilized.gif", "separate": "separated.gif"}


def run(output: Path, *, force: bool, reporter: Reporter) -> dict[str, str]:
    """Write the demo's folder, and return what to tell the user."""
    with output_folder(output, force=force, inputs=()) as folder:
        shake, masks = _film(folder / _CLIP, reporter)
        _run_jobs(folder, reporter)
        _use_final_paths(folder, output)
        steadied = np.array([row.matrix for row in read_transforms(folder / _TRANSFORMS)])
        before, after = alignment_error(shake, np.eye(3)), alignment_error(shake, steadied)
        score = f_measure(folder / _SEPARATED, masks)
        scores = {"error_before": before, "error_after": after, "f_measure": score}
        write_summary(folder, {"command": "demo", "counts": {"frames": FRAMES}, "scores": scores})
    return {
        "alignment error before": f"{before:.2f} pixels",
        "alignment error after": f"{after:.2f} pixels",
        "mask F-measure": f"{score:.3f} (1 is perfect)",
        "shaky clip": str(output / _CLIP),
        "steady clip": str(output / _STABILIZED),
        "masks and backgrounds": str(output / _SEPARATED),
        "previews": ", ".join(str(output / name) for name in _PREVIEWS.values()),
    }


def alignment_error(shake: Matrix, transforms: Matrix) -> float:
    """How far the output's corners wander over the scene: the RMS about their mean, in pixels."""
    right, bottom = SIZE.width - 1, SIZE.height - 1
    corners = np.array([[0, right, 0, right], [0, 0, bottom, bottom], [1, 1, 1, 1]])
    in_scene = np.linalg.inv(shake) @ transforms @ corners
    places = in_scene[:, :2] / in_scene[:, 2:]
    return float(np.sqrt(places.var(axis=0).sum(axis=0).mean()))


def f_measure(separated: Path, true_masks: Sequence[Mask]) -> float:
    """Score a folder from `separate` over every pixel of every frame."""
    hits = claims = 0
    for row, truth in zip(read_transforms(separated / "transforms.csv"), true_masks, strict=True):
        file = separated / "mask" / f"{row.name}.png"
        found = decode(file.name, np.fromfile(file, np.uint8))
        flags = cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP
        wanted = cv2.warpPerspective(truth, row.matrix, found.shape[::-1], flags=flags)
        hits += cv2.countNonZero(found & wanted)
        claims += cv2.countNonZero(found) + cv2.countNonZero(wanted)
    return 2 * hits / claims


def _film(clip: Path, reporter: Reporter) -> tuple[Matrix, list[Mask]]:
    """Write the shaky clip, and return its true transforms and masks."""
    shake, masks = [], []
    with VideoWriter(clip, size=SIZE, encoding=Encoding(fps=FPS)) as video:
        for number, exposure in enumerate(reporter.progress(film_street(), "Filming", FRAMES), 1):
            video.write(video.prepare(exposure.pixels), number)
            shake.append(exposure.transform)
            masks.append(exposure.mask)
    return np.array(shake), masks


def _run_jobs(folder: Path, reporter: Reporter) -> None:
    inputs = (str(folder / _CLIP),)
    run_command(
        Job(
            command="stabilize",
            inputs=inputs,
            output=folder / _STABILIZED,
            transforms=folder / _TRANSFORMS,
            preview=folder / _PREVIEWS["stabilize"],
        ),
        reporter,
    )
    run_command(
        Job(
            command="separate",
            inputs=inputs,
            output=folder / _SEPARATED,
            preview=folder / _PREVIEWS["separate"],
        ),
        reporter,
    )


def _use_final_paths(folder: Path, output: Path) -> None:
    """The summary of `separate` names the staging folder, which is about to be renamed."""
    staging, final = (json.dumps(str(path))[1:-1] for path in (folder, output))
    summary = json.dumps(read_summary(folder / _SEPARATED)).replace(staging, final)
    write_summary(folder / _SEPARATED, json.loads(summary))
