"""The motion between two frames in a row, by a fit to the first one's own subspaces.

Under parallax no one transform is right. A keyframe's fit then alternates between near and far
things, while two frames in a row still agree closely.
"""

import numpy as np

from tgrasta_cli.arrays import Matrix
from tgrasta_cli.geometry.groups import distance
from tgrasta_cli.tracking.layout import Layout
from tgrasta_cli.tracking.pyramid import View
from tgrasta_cli.tracking.reference import Reference

_FINE_LEVELS = slice(-2, None)


def find_step(previous: View, frame: View, layout: Layout) -> Matrix | None:
    """The map from the previous frame's pixels to this one's, if the two are alike."""
    match = Reference.of_mean([previous], layout).locate(frame.pyramid, [frame.transform])
    return match.transform @ np.linalg.inv(previous.transform) if match.trusted else None


def refine_step(previous: View, frame: View, layout: Layout, step: Matrix) -> Matrix:
    """Improve a keyframe's `step`, but only a little: two frames cannot tell what is background."""
    start = step @ previous.transform
    match = Reference.of_mean([previous], layout, _FINE_LEVELS).refine(frame.pyramid, start)
    if not match.trusted or distance(start, match.transform) > layout.params.max_refinement:
        return step
    return match.transform @ np.linalg.inv(previous.transform)
