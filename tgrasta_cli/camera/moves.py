"""Telling a quick, deliberate move from shake. A blur lags behind one, and that lag is no shake."""

import numpy as np
from scipy.ndimage import median_filter

from tgrasta_cli.arrays import Doubles, Flags
from tgrasta_cli.camera.gate import Gate
from tgrasta_cli.camera.motion import rigid_part
from tgrasta_cli.camera.timing import envelope, runs, tremor, trend, usual_interval, widest

_STAY = 3.0  # In the blur's σ. A camera that comes back sooner was bumped, or sways.
_QUICK = 1 / 6  # Of σ: a blur that keeps up with a move, yet still shows a hand's tremor.
_LEAST_LAG = 0.02  # As a margin. A smaller one costs too little crop to matter.
_TAIL = 0.25  # A move lasts while its lag is above this share of the peak.
_TIMES_SHAKE = 3.0  # How far a move's lag stands out from all else that the camera does then.
_AT_REST = 0.25  # Of its top speed. A move starts or stops; a sway along a pan does neither.
_TIMES_MEDIAN = 3.0  # Tremor beyond this is only the corner at which a move starts or stops.


def shake_of(path: Doubles, times: Doubles, gate: Gate, sigma: float) -> Doubles:
    """What a blur takes off a path of twists, but during a deliberate move only the tremor."""
    shake = path - trend(path, times, sigma)
    quick = tremor(path, times, _QUICK * sigma)
    moving = _find_moves(path, shake, quick, times, gate, sigma)
    if not moving.any():
        return shake
    limit = _TIMES_MEDIAN * np.median(np.abs(quick), axis=0)
    share = envelope(moving.astype(float), times, sigma)[:, None]
    return share * np.clip(quick, -limit, limit) + (1 - share) * shake


def _find_moves(
    path: Doubles, shake: Doubles, quick: Doubles, times: Doubles, gate: Gate, sigma: float
) -> Flags:
    """The frames in which the blur lags behind a smooth move that goes somewhere and stays."""
    # About the margin that a shift or a turn of one unit needs.
    costs = 1 / gate.corners[2, [0, 1, 1]]

    def size(rigid: Doubles) -> Doubles:
        return np.asarray(np.max(np.abs(rigid) * costs, axis=1))

    # A running median keeps all that goes one way, however fast, and drops what comes back.
    reach = min(round(_STAY * sigma / usual_interval(times)), len(times))
    onward = median_filter(rigid_part(path), size=(2 * reach + 1, 1), mode="nearest")
    lag = onward - trend(onward, times, sigma)
    lags, speeds = size(lag), size(np.gradient(onward - lag, times, axis=0))
    others = np.maximum(size(rigid_part(shake) - lag), size(rigid_part(quick)))
    nearby = widest(lags, times, sigma)
    floor = np.maximum(_TAIL * widest(lags, times, 2 * _STAY * sigma), _LEAST_LAG)
    moving = np.zeros(len(times), bool)
    for run in runs(nearby > floor):
        stands_out = lags[run].max() > _TIMES_SHAKE * others[run].max()
        moving[run] = stands_out and speeds[run].min() < _AT_REST * speeds[run].max()
    return widest(moving.astype(float), times, sigma) > 0
