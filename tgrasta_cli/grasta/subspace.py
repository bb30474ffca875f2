"""A point of the Grassmannian that learns from fitted images."""

import math
from dataclasses import dataclass

import numpy as np

from tgrasta_cli.arrays import Floats
from tgrasta_cli.grasta.alignment import Alignment
from tgrasta_cli.grasta.grassmann import geodesic_step
from tgrasta_cli.grasta.params import GrastaParams
from tgrasta_cli.grasta.step_size import StepSize


@dataclass(slots=True)
class Subspace:
    basis: Floats  # Uᵀ
    tangent: Floats  # Orthonormal rows that span what a small transform does to the background.
    step_size: StepSize

    def step(self, alignment: Alignment, params: GrastaParams) -> None:
        """Lines 6 to 8 of Algorithms 1 and 3: turn toward the image of an `alignment`."""
        fit = alignment.fit
        gradient = _without(self.tangent, fit.dual)  # Line 6, equation (10)
        # The angle that would take up the whole of a typical residual.
        residual = float(np.abs(fit.outliers).sum()) / math.sqrt(
            np.count_nonzero(alignment.warped.usable)
        )
        angle = self.step_size.next_rate(gradient, params) * residual  # Line 7
        self.basis = geodesic_step(self.basis, fit.weights, gradient, angle)  # Line 8


def _without(tangent: Floats, gradient: Floats) -> Floats:
    """A step along the tangent would slide the background, and every frame after it."""
    return gradient - tangent @ gradient @ tangent
