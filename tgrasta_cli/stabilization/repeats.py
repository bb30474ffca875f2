"""Frames that repeat the one before, as a change of frame rate or a screen recorder leaves them.

The path is planned without them, and each is then moved exactly as its original is.
"""

import numpy as np

from tgrasta_cli.arrays import Flags
from tgrasta_cli.stabilization.crop_window import CropWindow
from tgrasta_cli.stabilization.params import StabilizationParams
from tgrasta_cli.stabilization.timing import runs
from tgrasta_cli.stabilization.trajectory import ShotPoses


def find_repeats(shot: ShotPoses, crop: CropWindow, params: StabilizationParams) -> Flags:
    """The frames that neither move nor change, in a shot that otherwise does."""
    repeats = np.zeros(len(shot.times), bool)
    if len(repeats) < 2:
        return repeats
    changes, shifts = shot.changes[1:], crop.visible_shifts(crop.centred(shot.steps[1:]))
    unchanged = changes < params.repeat_change * changes.mean()
    repeats[1:] = unchanged & (shifts < params.repeat_shift) & shot.aligned[1:] & shot.aligned[:-1]
    for run in runs(repeats):
        if np.ptp(shot.times[run]) > params.max_repeat_seconds:
            repeats[run] = False
    return repeats


def without_repeats(shot: ShotPoses, repeats: Flags) -> ShotPoses:
    """The shot's other frames. A step across repeats takes in whatever was measured on them."""
    steps, kept = shot.steps.copy(), ~repeats
    for index in np.flatnonzero(repeats[:-1]):
        steps[index + 1] = steps[index + 1] @ steps[index]
    places = None if shot.places is None else shot.places[kept]
    return ShotPoses(
        shot.first, shot.times[kept], shot.aligned[kept], steps[kept], shot.changes[kept], places
    )
