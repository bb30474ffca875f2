"""Moving a subspace along a geodesic of the Grassmannian. A basis is d×n, with orthonormal rows."""

import numpy as np

from tgrasta_cli.arrays import Floats


def geodesic_step(basis: Floats, weights: Floats, gradient: Floats, angle: float) -> Floats:
    """Turn the subspace by `angle` radians against the loss's gradient, Γwᵀ.

    `gradient` is Γ before its projection off the subspace: a fit's dual vector, with zeros for
    pixels that should not be learned. As that vector holds signs, each pixel of the background
    moves by about angle·‖w‖/√n toward the frame.
    """
    gradient = gradient - (basis @ gradient) @ basis
    slope, length = np.sqrt(gradient @ gradient), np.sqrt(weights @ weights)
    if slope < 1e-6 or length == 0:
        return basis
    direction = weights / length
    background = direction @ basis
    # Dividing by the background's length, ideally 1, stops rounding errors from adding up.
    keep = np.float32(np.cos(angle) / np.sqrt(background @ background) - 1)
    turn = keep * background - np.float32(np.sin(angle) / slope) * gradient
    moved: Floats = basis + direction[:, None] * turn
    return moved


def orthonormal(vectors: Floats) -> Floats:
    """An orthonormal basis of the rows' span whose first k rows span the first k vectors."""
    q, r = np.linalg.qr(vectors.T)
    signs = np.where(np.diag(r) < 0, -1, 1)
    return np.ascontiguousarray((q * signs).T, dtype=np.float32)
