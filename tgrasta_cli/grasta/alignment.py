"""One linearization of I∘τ, and the transform that its fit leads to."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tgrasta_cli.arrays import Flags, Floats, Matrix
from tgrasta_cli.geometry.groups import increment
from tgrasta_cli.grasta.admm import Fit
from tgrasta_cli.grasta.params import GrastaParams
from tgrasta_cli.jit import kernel


class Warped(NamedTuple):
    """An image at a transform τ."""

    tau: Matrix
    pixels: Floats  # I∘τ, normalized; zero where it is not visible.
    jacobian: Floats  # Jᵀ
    visible: Flags
    usable: Flags  # The visible pixels that take part in the fit.
    pixel_size: float  # In the coordinates that τ takes.


Linearize = Callable[[Matrix], Warped | None]
"""An image I: it gives I∘τ and J for any τ, or None if too little of it is in view."""


class Alignment(NamedTuple):
    tau: Matrix  # With Δτ applied.
    warped: Warped
    fit: Fit
    background: Floats  # Uw, where the image is visible.
    score: float  # The cosine of I∘τ and Uw, times the root of the usable share.
    shift: float  # The length of Δτ, in pixels.


def update_transform(warped: Warped, fit: Fit, basis: Floats, params: GrastaParams) -> Alignment:
    """τ ← τ + Δτ, as a composition, which stays in the group. `fit` is of `warped` to `basis`."""
    background = np.zeros(len(warped.pixels), np.float32)
    cosine, share = _compare(
        basis, fit.weights, warped.pixels, warped.visible, warped.usable, background
    )
    # Far from the answer Δτ falls short, by about as much as the cosine does.
    delta = fit.delta_tau / max(cosine, params.min_cosine)
    tau, shift = warped.tau @ increment(delta), math.sqrt(delta @ delta) / warped.pixel_size
    return Alignment(tau, warped, fit, background, cosine * math.sqrt(share), shift)


@kernel
def _compare(
    basis: Floats,
    weights: Floats,
    pixels: Floats,
    visible: Flags,
    usable: Flags,
    background: Floats,
) -> tuple[float, float]:
    """The cosine of Uw and the usable pixels, and their share. Uw is added to `background`."""
    rank, count = basis.shape
    for k in range(rank):
        for i in range(count):
            background[i] += weights[k] * basis[k, i]
    shared = ours = theirs = used = seen = np.float32(0)
    for i in range(count):
        inside, counts = np.float32(visible[i]), np.float32(usable[i])
        background[i] *= inside
        shared += counts * background[i] * pixels[i]
        ours += counts * background[i] * background[i]
        theirs += counts * pixels[i] * pixels[i]
        used += counts
        seen += inside
    return float(shared / math.sqrt(ours * theirs + 1e-30)), float(used / seen)
