"""The motion between two frames in a row, by a fit to the first one's own subspaces.

Under parallax no one transform is right. A view's fit then wavers between near and far things,
while two frames in a row still agree closely.
"""

import numpy as np

from tgrasta_cli.arrays import Matrix
from tgrasta_cli.engine.subspace import Placed
from tgrasta_cli.engine.transforms import departure
from tgrasta_cli.engine.view import Layout, View

_FINE_LEVELS = slice(-2, None)
_PARALLAX = 0.01  # In half windows. A correction larger than this comes from something moving.


def find_step(previous: Placed, frame: Placed, layout: Layout) -> Matrix | None:
    """The map from the previous frame's pixels to this one's, if the two are alike."""
    match = View.seeded([previous], layout).locate(frame.pyramid, [frame.transform])
    return match.transform @ np.linalg.inv(previous.transform) if match.trusted else None


def refine_step(previous: Placed, frame: Placed, layout: Layout, step: Matrix) -> Matrix:
    """Improve a view's step. Only the view knows what is background, so it has the last word."""
    start = step @ previous.transform
    match = View.seeded([previous], layout, _FINE_LEVELS).refine(frame.pyramid, start)
    if not match.trusted or departure(np.linalg.solve(start, match.transform)) > _PARALLAX:
        return step
    return match.transform @ np.linalg.inv(previous.transform)
