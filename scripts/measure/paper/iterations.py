"""How many iterations the ADMM takes. The command does not say, so this drives the engine."""

from unittest.mock import patch

import numpy as np

from measure.files import pictures
from measure.footage import scene_note
from measure.paper.lab import Lab
from measure.protocols import HALL, HALL_CAMERA, HALL_TRAINING
from measure.tables import table
from tgrasta_cli.engine.admm import fit_subspace
from tgrasta_cli.engine.tracker import Tracker
from tgrasta_cli.engine.window import Window
from tgrasta_cli.media.source import spread
from tgrasta_cli.settings import Method

_CLAIMED = 20  # The paper's ADMM always took fewer iterations than this.
_STOPS: dict[str, dict[str, float]] = {
    "the paper's: ρ = 2, ε = 1e-7": {"growth": 2.0, "tolerance": 1e-7, "max_iterations": 100},
    "the product's": {},
}


def iterations(lab: Lab) -> str:
    """Iterations of the ADMM."""
    real = (lab.data / HALL.folder).is_dir()
    frames = list(pictures(lab.data / HALL.folder) if real else HALL_CAMERA.film(lab.data))
    method = Method(transform=HALL.transform, rank=HALL.rank, mode="trained")
    tracker = Tracker(Window(HALL.size, HALL.window), method)
    tracker.train((frames[index], None) for index in spread(HALL_TRAINING, len(frames)))
    with patch("tgrasta_cli.engine.subspace.fit_subspace", wraps=fit_subspace) as solver:
        for frame in frames:
            tracker.track(frame)

    rows = []
    for name, stop in _STOPS.items():
        fits = [fit_subspace(*call.args, **{**call.kwargs, **stop}) for call in solver.mock_calls]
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
