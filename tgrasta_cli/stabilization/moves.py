"""Telling a quick, deliberate move from shake. A blur lags behind one, and that lag is no shake."""

import numpy as np
from scipy.ndimage import median_filter

from tgrasta_cli.arrays import Doubles, Flags
from tgrasta_cli.geometry.twists import RIGID, rigid_part
from tgrasta_cli.stabilization.crop_window import CropWindow
from tgrasta_cli.stabilization.params import StabilizationParams
from tgrasta_cli.stabilization.timing import (
    envelope,
    high_pass,
    low_pass,
    running_max,
    runs,
    usual_interval,
)


def shake_of(
    path: Doubles, times: Doubles, crop: CropWindow, sigma: float, params: StabilizationParams
) -> Doubles:
    """What a blur takes off a path of twists, but during a deliberate move only the tremor."""
    shake = path - low_pass(path, times, sigma)
    quick = high_pass(path, times, params.tremor_sigma * sigma)
    moving = _find_moves(path, shake, quick, times, crop, sigma, params)
    if not moving.any():
        return shake
    limit = params.max_tremor * np.median(np.abs(quick), axis=0)
    share = envelope(moving.astype(float), times, sigma)[:, None]
    return share * np.clip(quick, -limit, limit) + (1 - share) * shake


def slow_roll(path: Doubles, times: Doubles, period: float) -> Doubles:
    """The twists of the roll that comes back within `period` seconds. A tripod's pan has none."""
    angles = rigid_part(path)[:, 2]
    reach = min(round(period / 2 / usual_interval(times)), len(times))
    return np.outer(angles - median_filter(angles, 2 * reach + 1, mode="nearest"), RIGID[2].ravel())


def _find_moves(
    path: Doubles,
    shake: Doubles,
    quick: Doubles,
    times: Doubles,
    crop: CropWindow,
    sigma: float,
    params: StabilizationParams,
) -> Flags:
    """The frames in which the blur lags behind a smooth move that goes somewhere and stays."""
    # About the margin that a shift or a turn of one unit needs.
    costs = 1 / crop.corners[2, [0, 1, 1]]

    def size(rigid: Doubles) -> Doubles:
        return np.asarray(np.max(np.abs(rigid) * costs, axis=1))

    # A running median keeps all that goes one way, however fast, and drops what comes back.
    reach = min(round(params.move_hold * sigma / usual_interval(times)), len(times))
    onward = median_filter(rigid_part(path), size=(2 * reach + 1, 1), mode="nearest")
    lag = onward - low_pass(onward, times, sigma)
    lags, speeds = size(lag), size(np.gradient(onward - lag, times, axis=0))
    others = np.maximum(size(rigid_part(shake) - lag), size(rigid_part(quick)))
    nearby = running_max(lags, times, sigma)
    floor = np.maximum(
        params.move_tail * running_max(lags, times, 2 * params.move_hold * sigma),
        params.min_move_lag,
    )
    moving = np.zeros(len(times), bool)
    for run in runs(nearby > floor):
        stands_out = lags[run].max() > params.move_ratio * others[run].max()
        # A move starts or stops; a sway along a pan does neither.
        moving[run] = stands_out and speeds[run].min() < params.move_tail * speeds[run].max()
    return running_max(moving.astype(float), times, sigma) > 0
