"""How many iterations the ADMM takes. The command does not say, so this drives the tracker."""

from unittest.mock import patch

import numpy as np

from measure.files import pictures
from measure.footage import scene_note
from measure.paper.lab import Lab
from measure.protocols import HALL, HALL_CAMERA, HALL_TRAINING
from measure.tables import table
from tgrasta_cli.grasta.admm import admm
from tgrasta_cli.grasta.params import GrastaParams
from tgrasta_cli.media.source import spread
from tgrasta_cli.settings import Method
from tgrasta_cli.tracking.tracker import Tracker
from tgrasta_cli.tracking.window import Window

_CLAIMED = 20  # The paper's ADMM always took fewer iterations than this.
_STOPS = {
    "the paper's: ρ = 2, ε = 1e-7": GrastaParams(tolerance=1e-7, max_iterations=100),
    "the product's": GrastaParams(),
}


def iterations(lab: Lab) -> str:
    """Iterations of the ADMM."""
    real = (lab.data / HALL.folder).is_dir()
    frames = list(pictures(lab.data / HALL.folder) if real else HALL_CAMERA.film(lab.data))
    method = Method(transform=HALL.transform, rank=HALL.rank, mode="trained")
    tracker = Tracker(Window(HALL.size, HALL.window), method)
    tracker.train((frames[index], None) for index in spread(HALL_TRAINING, len(frames)))
    with patch("tgrasta_cli.grasta.trained.admm", wraps=admm) as solver:
        for frame in frames:
            tracker.track(frame)

    rows = []
    for name, stop in _STOPS.items():
        fits = [admm(u, i, j, usable, stop) for (u, i, j, usable, _), _ in solver.call_args_list]
        counts = np.array([fit.iterations for fit in fits])
        rows.append(
            {
                "stopping rule": name,
                "fits": len(fits),
                "converged": f"{np.mean([fit.converged for fit in fits]):.1%}",
                "median iterations": f"{np.median(counts):.0f}",
                "most": counts.max(),
                f"under {_CLAIMED}": f"{np.mean(counts < _CLAIMED):.1%}",
            }
        )
    return table(rows, "The scene is Hall." if real else scene_note(lab.data))
