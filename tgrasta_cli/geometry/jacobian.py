"""An image's derivative along each parameter of `groups.py`."""

import numpy as np

from tgrasta_cli.arrays import Flags, Floats
from tgrasta_cli.jit import kernel


def linearize(
    samples: Floats, points: Floats, usable: Flags, parameters: int
) -> tuple[Floats, Floats]:
    """The normalized image I∘τ and its Jacobian, from values and gradients at unit `points`."""
    pixels, jacobian = np.empty(len(usable), np.float32), np.empty((8, len(usable)), np.float32)
    _linearize(samples, points, usable, parameters, pixels, jacobian)
    return pixels, jacobian[:parameters]


@kernel
def _linearize(
    samples: Floats,
    points: Floats,
    usable: Flags,
    parameters: int,
    pixels: Floats,
    jacobian: Floats,
) -> None:
    count, energy = len(pixels), np.float32(1e-12)
    for i in range(count):
        pixels[i] = samples[0, i] if usable[i] else np.float32(0)
        energy += pixels[i] * pixels[i]
    scale = np.float32(1) / np.sqrt(energy)
    for i in range(count):
        pixels[i] *= scale
        x, y = points[0, i], points[1, i]
        gain = scale if usable[i] else np.float32(0)
        across, down = gain * samples[1, i], gain * samples[2, i]
        outward = across * x + down * y
        jacobian[0, i] = across
        jacobian[1, i] = down
        jacobian[2, i] = down * x - across * y
        jacobian[3, i] = outward
        jacobian[4, i] = across * x - down * y
        jacobian[5, i] = across * y + down * x
        jacobian[6, i] = -outward * x
        jacobian[7, i] = -outward * y
    for k in range(parameters):  # The normalization's own derivative.
        along = np.float32(0)
        for i in range(count):
            along += jacobian[k, i] * pixels[i]
        for i in range(count):
            jacobian[k, i] -= along * pixels[i]
