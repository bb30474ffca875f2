"""From a shot's measured wobble to the mesh that takes it out, inside the crop."""

import numpy as np

from tgrasta_cli.arrays import Doubles, Floats, Matrix
from tgrasta_cli.geometry.maps import apply, onto_box
from tgrasta_cli.geometry.mesh import node_places
from tgrasta_cli.geometry.twists import inverted
from tgrasta_cli.settings import Box, Size
from tgrasta_cli.stabilization.params import MeshParams
from tgrasta_cli.stabilization.timing import usual_interval

_PERIOD_FRAMES = (2, 40)  # Over longer, the errors of measuring add up to a sway of their own.


def interval_weights(times: Doubles) -> Doubles:
    """For each frame but the ends, what turns its motions back and ahead into velocities."""
    rates = usual_interval(times) / np.diff(times)
    return np.column_stack([rates[:-1], rates[1:]])


def steadying_shifts(
    wobble: Floats, times: Doubles, size: Size, smoothing: float, params: MeshParams
) -> Floats:
    """Each node's shift in each frame, from its `wobble` in all frames but the ends.

    The shifts d minimize ‖wobble − d″‖² + λ‖d‖², which is Whittaker's smoother. So they cancel
    quick changes of velocity, and stay near zero: no distortion builds up.
    """
    from scipy import sparse  # Slow to import, and only some shots need it.
    from scipy.sparse.linalg import splu

    back, ahead = interval_weights(times).T
    shape = len(times) - 2, len(times)
    second = sparse.diags_array([back, -back - ahead, ahead], offsets=[0, 1, 2], shape=shape)
    period = np.clip(params.period * smoothing / usual_interval(times), *_PERIOD_FRAMES)
    price = (2 * np.sin(np.pi / period)) ** 4
    solver = splu((second.T @ second + price * sparse.eye_array(len(times))).tocsc())
    shifts = np.empty((len(times), *wobble.shape[1:]), np.float32)
    for row in range(wobble.shape[1]):  # A row at a time, for the memory of long shots.
        solved = solver.solve(second.T @ wobble[:, row].reshape(len(wobble), -1))
        shifts[:, row] = solved.reshape(len(times), -1, 2)
    for frame in shifts:
        frame *= min(1, params.max_strain / max(_strain(frame, size), 1e-9))
    return shifts


def contained(transforms: Matrix, shifts: Floats, size: Size, params: MeshParams) -> Matrix:
    """The transforms, zoomed to make room for the `shifts`, which are changed to show no border."""
    nodes, last = node_places(shifts.shape[1:3], size), np.subtract(size, 1)

    def overhang(transform: Matrix, frame: Floats) -> float:
        places = apply(transform, nodes + frame)
        return float(np.max(np.maximum(-places, places - last) / (last / 2), initial=0))

    needs = [overhang(*it) for it in zip(transforms, shifts, strict=True)]
    margin = float(np.quantile(needs, params.shifts_covered))
    inner = Box(*(np.multiply(size, margin / 2)), *(np.multiply(size, 1 - margin)))
    transforms = transforms @ onto_box(size, inner)
    for transform, frame in zip(transforms, shifts, strict=True):
        places = np.clip(apply(transform, nodes + frame / (1 - margin)), 0, last)
        frame[:] = apply(inverted(transform), places) - nodes
    return transforms


def _strain(shifts: Floats, size: Size) -> float:
    """The most that the mesh changes any side of a cell, as a share of its length."""
    return max(
        float(np.abs(np.diff(shifts, axis=axis)).max() * (shifts.shape[axis] - 1) / side)
        for axis, side in enumerate(size[::-1])
    )
