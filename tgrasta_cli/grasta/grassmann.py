"""Moving a subspace along a geodesic of the Grassmannian. A basis is d×n, with orthonormal rows."""

import math

import numpy as np

from tgrasta_cli.arrays import Floats
from tgrasta_cli.jit import inlined, kernel


def geodesic_step(basis: Floats, weights: Floats, gradient: Floats, angle: float) -> Floats:
    """Turn the subspace by `angle` radians against the loss's gradient Γwᵀ: equation (11).

    `weights` is w. `gradient` is Γ₁, not yet projected off the subspace: a fit's dual vector,
    with zeros for pixels that should not be learned. As that vector holds signs, each pixel of the
    background moves by about angle·‖w‖/√n toward the frame.
    """
    moved, turn, background = np.empty_like(basis), gradient.copy(), np.zeros_like(gradient)
    cosine, sine = math.cos(angle), math.sin(angle)
    turned = _turn(basis, weights, gradient, cosine, sine, turn, background, moved)
    return moved if turned else basis


@kernel
def _turn(
    basis: Floats,
    weights: Floats,
    gradient: Floats,
    cosine: float,
    sine: float,
    turn: Floats,
    background: Floats,
    moved: Floats,
) -> bool:
    """Fill `moved`, unless there is no way to turn. `turn` starts as Γ₁, and `background` as 0."""
    rank, count = basis.shape
    length = np.sqrt(_dot(weights, weights))
    for k in range(rank):
        along, share = _dot(basis[k], gradient), weights[k] / length
        for i in range(count):
            turn[i] -= along * basis[k, i]
            background[i] += share * basis[k, i]
    slope = np.sqrt(_dot(turn, turn))
    if slope < 1e-6 or length == 0:
        return False
    # Dividing by the background's length, ideally 1, stops rounding errors from adding up.
    keep = np.float32(cosine / np.sqrt(_dot(background, background)) - 1)
    swing = np.float32(sine / slope)
    for k in range(rank):
        share = weights[k] / length
        for i in range(count):
            moved[k, i] = basis[k, i] + share * (keep * background[i] - swing * turn[i])
    return True


@inlined
def _dot(one: Floats, other: Floats) -> np.float32:
    total = np.float32(0)
    for i in range(len(one)):
        total += one[i] * other[i]
    return total


def orthonormal(vectors: Floats) -> Floats:
    """An orthonormal basis of the rows' span whose first k rows span the first k vectors."""
    q, r = np.linalg.qr(vectors.T)
    signs = np.where(np.diag(r) < 0, -1, 1)
    return np.ascontiguousarray((q * signs).T, dtype=np.float32)
