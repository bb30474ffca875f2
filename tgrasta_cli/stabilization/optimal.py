"""The smoothest path that a crop allows, as a linear program.

After Grundmann, Kwatra and Essa, "Auto-directed video stabilization with robust L1 optimal camera
paths" (2011): ℓ1 costs on the path's derivatives favour holds, even pans and eased changes
between them, and the crop's corners must stay inside the frame.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from tgrasta_cli.arrays import Doubles, Matrix
from tgrasta_cli.geometry.twists import IDENTITY, RIGID, rigid_part, travelled
from tgrasta_cli.stabilization.crop_window import CropWindow
from tgrasta_cli.stabilization.params import StabilizationParams
from tgrasta_cli.stabilization.timing import usual_interval

_ORDER = 3  # The highest derivative that has a cost.
_AXIS_WEIGHTS = (1.0, 1.0, 0.6)  # A turn moves the average pixel 0.6 as far as it moves a corner.

# The path is solved a window at a time. Each looks ahead beyond the part that it settles.
_LOOKAHEAD_FRAMES = (30, 240)
_SETTLED = 3  # Lookaheads.

_SOLVER_UNITS = 1000.0  # To a half-diagonal, which puts HiGHS's tolerances far below a pixel.

# Each corner can only cross the two edges that meet at it.
_EDGES, _CORNERS = [0, 1, 1, 2, 2, 3, 3, 0], [0, 0, 1, 1, 2, 2, 3, 3]


def smoothest(
    steps: Matrix,
    corrections: Matrix,
    margins: Doubles,
    times: Doubles,
    crop: CropWindow,
    smoothing: float,
    params: StabilizationParams,
) -> Matrix:
    """Shift and turn `corrections`, which must show no border, onto the smoothest path."""
    path = _SOLVER_UNITS * rigid_part(travelled(steps, corrections))
    interval = usual_interval(times)
    span = max(smoothing / interval, 1)
    ahead = int(np.clip(params.lookahead * span, *_LOOKAHEAD_FRAMES))
    nudges = np.zeros_like(path)
    start = stop = 0
    while stop < len(path):
        stop = start + (_SETTLED + 1) * ahead
        settled = min(start, _ORDER)
        window, free = slice(start - settled, stop), slice(start, stop)
        costs, targets, weights = _costs(
            path[window] - nudges[window] * (np.arange(len(path[window])) < settled)[:, None],
            times[window] / interval,
            span,
            settled,
            params.path_weights,
        )
        limits, room = _limits(corrections[free], margins[free], crop)
        nudges[free] = _least_deviation(costs, targets, weights, limits, room).reshape(-1, 3)
        start += _SETTLED * ahead
    return np.asarray(corrections @ (IDENTITY + np.tensordot(nudges / _SOLVER_UNITS, RIGID, 1)))


def _costs(
    path: Doubles, times: Doubles, span: float, settled: int, prices: tuple[float, ...]
) -> tuple[sparse.sparray, Doubles, Doubles]:
    """A, b and w of Σ w·|A·nudges − b|. The first `settled` frames are not nudged."""
    derivative = sparse.eye_array(len(times), format="csr")
    rows, targets = [derivative], [np.zeros_like(path)]
    weights = [np.full(len(times), prices[0] / span)]
    for order in range(1, min(_ORDER + 1, len(path))):
        change = derivative[1:] - derivative[:-1]
        rows.append(change)
        targets.append(change @ path)
        weights.append(np.full(change.shape[0], prices[order] * span ** (order - 1)))
        derivative = sparse.diags_array(1 / np.diff(times)) @ change
        times = (times[1:] + times[:-1]) / 2
    matrix = sparse.kron(sparse.vstack(rows, format="csr")[:, settled:], sparse.eye_array(3))
    return matrix, np.vstack(targets).ravel(), np.kron(np.concatenate(weights), _AXIS_WEIGHTS)


def _limits(
    corrections: Matrix, margins: Doubles, crop: CropWindow
) -> tuple[sparse.sparray, Doubles]:
    """G and h of G·nudges ≤ h, which keeps the crop inside the frame."""
    gains = np.stack([crop.clearance(corrections @ axis, margins) for axis in RIGID], axis=-1)
    frames = np.arange(len(margins) + 1)
    matrix = sparse.bsr_array((-gains[:, _EDGES, _CORNERS], frames[:-1], frames))
    room = crop.clearance(corrections, margins)[:, _EDGES, _CORNERS]
    return matrix, _SOLVER_UNITS * np.maximum(room, 0).ravel()


def _least_deviation(
    costs: sparse.sparray,
    targets: Doubles,
    weights: Doubles,
    limits: sparse.sparray,
    room: Doubles,
) -> Doubles:
    """Minimize Σ w·|Ax − b| subject to Gx ≤ h, through the dual, which has far fewer rows."""
    lower = np.concatenate([-weights, np.zeros_like(room)])
    upper = np.concatenate([weights, np.full_like(room, np.inf)])
    result = linprog(
        np.concatenate([targets, room]),
        A_eq=sparse.vstack([costs, limits]).T,
        b_eq=np.zeros(costs.shape[1]),
        bounds=np.column_stack([lower, upper]),
        method="highs-ds",
        options={"presolve": False},
    )
    # No nudge at all is always allowed, and leaves the blurred path.
    return np.asarray(result.eqlin.marginals) if result.success else np.zeros(costs.shape[1])
