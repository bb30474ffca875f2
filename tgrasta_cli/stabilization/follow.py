"""Following a camera that travels.

A blur of the path says what is shake, and so how much crop the shot needs. Undoing that
shake takes out wobble and rolling-shutter skew too. The shift and the turn are then chosen
afresh, as the smoothest that the crop allows.
"""

import numpy as np

from tgrasta_cli.arrays import Doubles, Matrix
from tgrasta_cli.geometry.twists import (
    distortion,
    from_twists,
    limit_distortion,
    rigid_part,
    travelled,
    unmoved,
)
from tgrasta_cli.stabilization.bumps import find_bumps, margins_around
from tgrasta_cli.stabilization.crop_window import CropWindow
from tgrasta_cli.stabilization.params import StabilizationParams
from tgrasta_cli.stabilization.timing import high_pass

# A Gaussian halves a sway whose period is this many times its σ.
_PERIOD_IN_SIGMAS = 2 * np.pi / np.sqrt(2 * np.log(2))


def follow(
    steps: Matrix, times: Doubles, crop: CropWindow, smoothing: float, params: StabilizationParams
) -> tuple[Matrix, Doubles]:
    """Each frame's correction and margin."""
    sigma = smoothing / _PERIOD_IN_SIGMAS
    path = travelled(steps)
    # SciPy is slow to import, and only this kind of shot needs it.
    from tgrasta_cli.stabilization.moves import shake_of, slow_roll
    from tgrasta_cli.stabilization.optimal import smoothest

    roll = from_twists(slow_roll(path, times, params.roll_period * smoothing))
    tremor = from_twists(high_pass(path, times, sigma / 2))
    level = crop.is_invisible(roll, params.invisible_roll)
    if level and crop.is_invisible(tremor, params.invisible_shift):
        return unmoved(len(times)), np.zeros(len(times))

    shake = limit_distortion(shake_of(path, times, crop, sigma, params), params.max_distortion)
    corrections = from_twists(shake)
    needs = crop.margins_for(corrections)
    bumped = find_bumps(needs, times, params)
    usual = _usual_margin(shake[~bumped], needs[~bumped], crop, params)
    to_level = float(np.quantile(crop.margins_for(roll), params.shifts_covered))
    usual = max(usual, min(to_level, params.max_roll_margin))
    margins = margins_around(bumped, needs, times, usual, params)

    # The path can bend to stay in the crop, but a wobble that is only partly undone would show.
    straightened = from_twists(distortion(shake))
    corrections = crop.contain(corrections, margins, crop.contain(straightened, margins))
    if params.optimize_path:
        corrections = smoothest(steps, corrections, margins, times, crop, smoothing, params)
    unused = max(float(np.min(margins - crop.margins_for(corrections))), 0)
    return crop.contain(corrections, margins - unused), margins - unused


def _usual_margin(
    shake: Doubles, needs: Doubles, crop: CropWindow, params: StabilizationParams
) -> float:
    """Enough for most frames. For the rest the path bends, which shows less than more zoom."""
    shifts = np.max(np.abs(rigid_part(shake)[:, :2]) / crop.corners[2], axis=1)
    margin = max(
        np.quantile(shifts, params.shifts_covered), np.quantile(needs, params.shake_covered)
    )
    return min(float(margin), params.max_usual_margin)
