"""Fitting a stiff mesh to the motion of tracked corners, of which some lie on moving things."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from tgrasta_cli.arrays import Floats, Image
from tgrasta_cli.geometry.mesh import hat_weights
from tgrasta_cli.settings import Size
from tgrasta_cli.stabilization.params import MeshParams

_LEAST_POINTS = 12
_RIDGE = 1e-2  # In points a node. Where nothing can be tracked, the mesh moves as a whole.
_TRACKING_NOISE = 0.03  # Pixels.
_WINDOW = (21, 21)


class Fitted(NamedTuple):
    nodes: Floats  # Rows × columns × (x, y).
    before: float  # The points' median motion,
    left: float  # and what the mesh leaves of it.


def find_corners(grey: Image, usable: Image | None, params: MeshParams) -> Floats:
    """N×2 corners, spread over the part of the picture where `usable` is not zero."""
    spacing = math.sqrt(grey.size / params.points) / 2
    found = cv2.goodFeaturesToTrack(
        grey, params.points, params.weakest_corner, spacing, mask=usable
    )
    return np.zeros((0, 2), np.float32) if found is None else np.asarray(found[:, 0], np.float32)


def track_corners(points: Floats, grey: Image, other: Image) -> Floats:
    """How far each of the `points` moves from `grey` to the `other`; NaN where it is lost."""
    if not len(points):
        return points
    moved, found, _ = cv2.calcOpticalFlowPyrLK(grey, other, points, points.copy(), winSize=_WINDOW)
    return np.asarray(np.where(found > 0, moved - points, np.nan), np.float32)


class MeshFit:
    """For pictures of a `size`. The mesh has `shape` nodes, as rows and columns."""

    def __init__(self, size: Size, params: MeshParams) -> None:
        self._size, self._params = size, params
        cell = math.sqrt(math.prod(size) / params.cells)
        columns, rows = (max(round(side / cell), 2) + 1 for side in size)
        self.shape, down, across = (rows, columns), np.eye(rows), np.eye(columns)
        # Second differences. They are zero for affine maps, which keep lines straight.
        bends = np.vstack(
            [
                np.kron(down, np.diff(across, 2, axis=0)),
                math.sqrt(2) * np.kron(np.diff(down, axis=0), np.diff(across, axis=0)),
                params.row_stiffness * np.kron(np.diff(down, 2, axis=0), across),
            ]
        )
        self._bending = bends.T @ bends

    def __call__(self, points: Floats, motions: Floats) -> Fitted:
        """Fit N×2 `motions`, by reweighted least squares. Any thread may call this."""
        (rows, columns), params, found = self.shape, self._params, np.isfinite(motions[:, 0])
        if found.sum() < _LEAST_POINTS:
            return Fitted(np.zeros((rows, columns, 2), np.float32), 0, 0)
        points, motions = points[found], motions[found]
        x, y = (points / np.subtract(self._size, 1)).T
        basis = hat_weights(y, rows)[:, :, None] * hat_weights(x, columns)[:, None]
        basis = basis.reshape(len(points), -1).astype(np.float32)
        middle, ridge = np.median(motions, axis=0), _RIDGE * np.eye(rows * columns)
        misfit = np.linalg.norm(motions - middle, axis=1)
        # The mesh starts all but affine, so it has dropped an object before it could follow it.
        for stiffness in np.geomspace(params.first_stiffness, params.stiffness, params.rounds):
            limit = params.outlier * max(float(np.median(misfit)), _TRACKING_NOISE)
            weighted = basis.T * np.maximum(1 - (misfit / limit) ** 2, 0) ** 2  # Tukey's biweight.
            normal = weighted @ basis + stiffness * self._bending + ridge
            nodes = np.linalg.solve(normal, weighted @ (motions - middle)) + middle
            nodes = nodes.astype(np.float32)
            misfit = np.linalg.norm(motions - basis @ nodes, axis=1)
        before = float(np.median(np.linalg.norm(motions, axis=1)))
        return Fitted(nodes.reshape(rows, columns, 2), before, float(np.median(misfit)))
