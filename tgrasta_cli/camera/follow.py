"""Following a camera that travels.

A blur of the path says what is shake, and so how much crop the shot has earned. Undoing that
shake takes out wobble and rolling-shutter skew too. The shift and the turn are then chosen
afresh, as the smoothest that the crop allows.
"""

import numpy as np

from tgrasta_cli.arrays import Doubles, Matrix
from tgrasta_cli.camera.bumps import find_bumps, margins_around
from tgrasta_cli.camera.gate import Gate
from tgrasta_cli.camera.motion import from_twists, limit_distortion, rigid_part, travelled, unmoved
from tgrasta_cli.camera.timing import tremor

# A Gaussian halves a sway whose period is this many times its σ.
_PERIOD_IN_SIGMAS = 2 * np.pi / np.sqrt(2 * np.log(2))
# The crop covers the shift of nearly all frames, and the whole shake of most. For the rest the
# path bends, which shows less than a crop for the worst frame would.
_SHIFTS_COVERED, _SHAKE_COVERED = 0.97, 0.75
_WIDEST_USUAL_MARGIN = 0.25
_DISTORTION_LIMIT = 0.04  # About the skew that a rolling shutter gives a jolt.


def follow(steps: Matrix, times: Doubles, gate: Gate, smoothing: float) -> tuple[Matrix, Doubles]:
    """Each frame's correction and margin."""
    sigma = smoothing / _PERIOD_IN_SIGMAS
    path = travelled(steps)
    if gate.is_unseen(from_twists(tremor(path, times, sigma / 2))):
        return unmoved(len(times)), np.zeros(len(times))

    # SciPy is slow to import, and only this kind of shot needs it.
    from tgrasta_cli.camera.moves import shake_of
    from tgrasta_cli.camera.optimal import smoothest

    shake = limit_distortion(shake_of(path, times, gate, sigma), _DISTORTION_LIMIT)
    corrections = from_twists(shake)
    needs = gate.margins_for(corrections)
    bumped = find_bumps(needs, times)
    usual = _earned_margin(shake[~bumped], needs[~bumped], gate)
    margins = margins_around(bumped, needs, times, usual)

    corrections = smoothest(
        steps, gate.contain(corrections, margins), margins, times, gate, smoothing
    )
    unused = max(float(np.min(margins - gate.margins_for(corrections))), 0)
    return gate.contain(corrections, margins - unused), margins - unused


def _earned_margin(shake: Doubles, needs: Doubles, gate: Gate) -> float:
    shifts = np.max(np.abs(rigid_part(shake)[:, :2]) / gate.corners[2], axis=1)
    margin = max(np.quantile(shifts, _SHIFTS_COVERED), np.quantile(needs, _SHAKE_COVERED))
    return min(float(margin), _WIDEST_USUAL_MARGIN)
