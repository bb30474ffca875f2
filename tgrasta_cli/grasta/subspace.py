"""A point of the Grassmannian that learns from fitted images."""

import math
from dataclasses import dataclass

import numpy as np

from tgrasta_cli.arrays import Flags, Floats
from tgrasta_cli.grasta.alignment import Alignment
from tgrasta_cli.grasta.grassmann import geodesic_step
from tgrasta_cli.grasta.params import GrastaParams
from tgrasta_cli.grasta.step_size import StepSize
from tgrasta_cli.jit import kernel


@dataclass(slots=True)
class Subspace:
    basis: Floats  # Uᵀ
    tangent: Floats  # Orthonormal rows that span what a small transform does to the background.
    step_size: StepSize

    def step(self, alignment: Alignment, params: GrastaParams) -> None:
        """Lines 6 to 8 of Algorithms 1 and 3: turn toward the image of an `alignment`."""
        fit, warped = alignment.fit, alignment.warped
        gradient, residual = _gradient(  # Line 6, equation (10)
            *(fit.dual, fit.outliers, warped.pixels, alignment.background, warped.usable),
            *(self.tangent, params.occluded_rate),
        )
        angle = self.step_size.next_rate(gradient, params) * residual  # Line 7
        self.basis = geodesic_step(self.basis, fit.weights, gradient, angle)  # Line 8


@kernel
def _gradient(
    dual: Floats,
    outliers: Floats,
    pixels: Floats,
    background: Floats,
    usable: Flags,
    tangent: Floats,
    occluded_rate: float,
) -> tuple[Floats, float]:
    """Γ₁, and the angle that would take up the whole of a typical residual."""
    count = len(dual)
    gradient = np.empty(count, np.float32)
    total = used = np.float32(0)
    for i in range(count):
        # What is left out of the fit is learned slowly, so that what stays becomes background.
        occluded = np.float32(occluded_rate) * np.sign(background[i] - pixels[i])
        gradient[i] = dual[i] if usable[i] else occluded
        total += abs(outliers[i])
        used += np.float32(usable[i])
    # A step along the tangent would slide the background, and every frame after it.
    for k in range(len(tangent)):
        along = np.float32(0)
        for i in range(count):
            along += tangent[k, i] * gradient[i]
        for i in range(count):
            gradient[i] -= along * tangent[k, i]
    return gradient, float(total) / math.sqrt(used)
