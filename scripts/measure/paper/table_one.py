"""Table 1: two points of the scene, traced through known jitter and back."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from measure.files import matrices_in, save_folder
from measure.footage import scene_note
from measure.paper.lab import Lab
from measure.peers import rasl_port
from measure.processes import peer, run, tgrasta
from measure.protocols import HALL, HALL_CAMERA, HALL_TRAINING
from measure.scores import probes, strays
from measure.tables import Row, table
from tgrasta_cli.arrays import Doubles, Matrix
from tgrasta_cli.geometry.maps import apply, onto_box

_START = onto_box(HALL.size, HALL.window)
_POINTS = apply(_START, probes(HALL.size)[::2])  # P1 and P2, toward opposite corners.
_MODES: dict[str, tuple[object, ...]] = {
    "trained": ("--train-frames", HALL_TRAINING),  # The paper's protocol.
    "online": ("--train-frames", HALL_TRAINING),
    "batch": (),
}


def table_one(lab: Lab) -> str:
    """Table 1: errors under known jitter."""
    trials: dict[str, list[Doubles]] = defaultdict(list)
    output = lab.scratch / "aligned"
    for seed in range(lab.seeds):
        camera = replace(HALL_CAMERA, seed=seed)
        folder = save_folder(camera.film(lab.data), lab.scratch / f"seed-{seed}")
        trials["initial misalignment"].append(traced(camera.truth, _START))
        for mode, training in _MODES.items():
            options = ("--mode", mode, "--seed", seed, *training, *HALL.options)
            run(tgrasta("align", folder, output, *options))
            found = matrices_in(output / "transforms.csv")
            trials[f"tgrasta, {mode}"].append(traced(camera.truth, found))
        if lab.with_rasl and seed == 0 and not rasl_port.absence():
            run(peer("rasl_port", folder, lab.scratch / "rasl", HALL.roi, camera.frames))
            found = np.load(lab.scratch / "rasl" / "matrices.npy")
            trials["RASL"].append(traced(camera.truth, found))
    rows = [statistics(name, offsets) for name, offsets in trials.items()]
    legend = f"In pixels. {scene_note(lab.data)}"
    return table(rows, legend, rasl_port.absence() if lab.with_rasl else "")


def traced(truth: Matrix, found: Matrix) -> Doubles:
    """How far P1 and P2 lie from their mean places, in each output frame."""
    return strays(np.linalg.inv(found) @ truth, _POINTS)


def statistics(name: str, trials: Sequence[Doubles]) -> Row:
    offsets = np.concatenate(trials)
    errors = np.linalg.norm(offsets, axis=-1)
    row = {"": name, "seeds": len(trials)}
    row |= {"max error": f"{errors.max():.2f}", "mean error": f"{errors.mean():.3f}"}
    spreads = zip(("X1", "Y1", "X2", "Y2"), offsets.std(axis=0).ravel(), strict=True)
    return row | {f"{coordinate} std": f"{value:.3f}" for coordinate, value in spreads}
