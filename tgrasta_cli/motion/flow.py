"""Dense optical flow, split by the paper's model into the scene's own and a sparse remainder.

The flow of a rigid scene lies near a subspace of low rank. It starts as the affine flows, and the
Grassmann step bends it to the scene's parallax.
"""

from typing import NamedTuple

import cv2
import numpy as np

from tgrasta_cli.arrays import Floats, Image, Mask
from tgrasta_cli.grasta.admm import admm
from tgrasta_cli.grasta.grassmann import geodesic_step, orthonormal
from tgrasta_cli.grasta.params import GrastaParams
from tgrasta_cli.motion.params import MotionParams
from tgrasta_cli.settings import Size

_PROBES = 1500
_INLIER = 3.0  # Times the median residual. The step does not learn from larger ones.


class Flow(NamedTuple):
    """From one frame to a neighbour. Each is H×W×2, in the order x, y."""

    target: Floats  # Where each pixel goes.
    residual: Floats  # How far that is from where the scene there goes.


class FlowSubspace:
    """Tracks the scene's flow between grey pictures of a `size`, at half of that."""

    def __init__(self, size: Size, params: MotionParams) -> None:
        self.size, self._params = Size(size.width // 2, size.height // 2), params
        self._matcher = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
        self._grid = np.dstack(np.meshgrid(*map(np.arange, self.size))).astype(np.float32)
        x, y = (2 * self._grid / np.subtract(self.size, 1) - 1).reshape(-1, 2).T
        planes = np.array([np.ones_like(x), x, y])
        self._basis = orthonormal(np.kron(planes, np.eye(2)).astype(np.float32))
        pixels = np.random.default_rng(0).integers(len(x), size=_PROBES)
        self._probes = np.add.outer(2 * pixels, np.arange(2)).ravel()
        # A camera keeps its subject away from the edges.
        reach = np.maximum(abs(x), abs(y))[pixels] ** params.edge_weight
        self._weights = np.repeat(reach, 2).astype(np.float32)

    def between(self, one: Mask, other: Mask) -> Floats:
        """The flow from `one` picture to the `other`."""
        flow = self._matcher.calc(one, other, None)  # type: ignore[call-overload]
        return np.asarray(cv2.resize(flow, self.size, interpolation=cv2.INTER_AREA) / 2, np.float32)

    def split(self, flow: Floats, *, learn: bool) -> Flow:
        """Solve `flow` = Uw + e by the ADMM, and if asked to `learn`, step toward its inliers."""
        values, rows = flow.ravel(), self._basis.take(self._probes, axis=1) * self._weights
        fit = admm(
            rows, values.take(self._probes) * self._weights, params=GrastaParams(tolerance=2e-4)
        )
        residual = values - fit.weights @ self._basis
        if learn and self._params.learning_rate:
            limit = _INLIER * np.median(np.abs(residual.take(self._probes)))
            gradient = -residual * (np.abs(residual) < limit)
            reach = self._params.learning_rate * float(np.linalg.norm(gradient))
            # A flow that is mostly noise, as at rest, must not turn the subspace far.
            length = float(np.linalg.norm(fit.weights))
            angle = reach * length / (length**2 + float(gradient @ gradient) + 1e-9)
            self._basis = geodesic_step(self._basis, fit.weights, gradient, angle)
        return Flow(self._grid + flow, residual.reshape(flow.shape))


def pulled(picture: Image, target: Floats, border: int = cv2.BORDER_CONSTANT) -> Image:
    """A neighbour's `picture`, brought to the frame whose pixels go to `target` in it."""
    return cv2.remap(picture, target, None, cv2.INTER_LINEAR, borderMode=border)
