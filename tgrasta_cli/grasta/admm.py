"""Algorithm 2: the ℓ1 fit of a locally linearized frame to a subspace.

Vectors over pixels are rows throughout, so that the loops run along memory: a basis is
d×n, the paper's Uᵀ, and a Jacobian is p×n.
"""

from dataclasses import dataclass

import numpy as np

from tgrasta_cli.arrays import Doubles, Flags, Floats
from tgrasta_cli.grasta.params import GrastaParams
from tgrasta_cli.jit import inlined, kernel

_RIDGE = 1e-6  # Keeps the normal equations solvable where the pixels leave a parameter open.


@dataclass(frozen=True, slots=True)
class Fit:
    """One frame split into background and outliers. Unusable pixels hold zeros."""

    weights: Floats  # w
    outliers: Floats  # e
    delta_tau: Floats  # Δτ
    dual: Floats  # λ
    iterations: int
    converged: bool


def admm(
    basis: Floats,
    pixels: Floats,
    jacobian: Floats | None = None,
    usable: Flags | None = None,
    params: GrastaParams = GrastaParams(),
) -> Fit:
    """Algorithm 2: minimize ‖e‖₁ subject to I∘τ + JΔτ = Uw + e, equation (7).

    Args:
        basis: Uᵀ, d×n.
        pixels: I∘τ, of length n.
        jacobian: Jᵀ, p×n. Without it this is GRASTA's fit.
        usable: The pixels that take part; by default, all.
        params: ρ, ε and K.
    """
    if jacobian is None:
        jacobian = np.empty((0, len(pixels)), np.float32)
    if usable is None:
        usable = np.ones(len(pixels), np.bool_)
    rank, unknowns, count = len(basis), len(basis) + len(jacobian), len(pixels)
    design, inverse = np.empty((unknowns, count), np.float32), np.empty((unknowns, unknowns))
    _stack(basis, jacobian, usable, design, inverse)  # Line 2
    solution, vectors = np.zeros(unknowns, np.float32), np.empty((4, count), np.float32)
    rule = params.rho, params.tolerance, params.max_iterations
    iterations, converged = _iterate(
        design, inverse, pixels, usable, *rule, solution, np.empty(unknowns), vectors
    )
    return Fit(solution[:rank], vectors[0], solution[rank:], vectors[1], iterations, converged)


@kernel
def _stack(basis: Floats, jacobian: Floats, usable: Flags, design: Floats, gram: Doubles) -> None:
    """Fill `design` with A = [U, −J], zero where unusable, and `gram` with (AᵀA)⁻¹."""
    (rank, count), zero = basis.shape, np.float32(0)
    for k in range(len(design)):
        row = basis[k] if k < rank else jacobian[k - rank]
        sign = np.float32(1 if k < rank else -1)
        for i in range(count):
            design[k, i] = sign * row[i] if usable[i] else zero
        for other in range(k + 1):
            total = zero
            for i in range(count):
                total += design[k, i] * design[other, i]
            gram[k, other] = gram[other, k] = total
        gram[k, k] += _RIDGE * (gram[k, k] + _RIDGE)
    _invert(gram)


@inlined
def _invert(matrix: Doubles) -> None:
    """In place, for a positive definite matrix. Unlike NumPy's, it needs no GIL."""
    size = len(matrix)
    for pivot in range(size):
        scale = 1 / matrix[pivot, pivot]
        matrix[pivot, pivot] = 1
        for column in range(size):
            matrix[pivot, column] *= scale
        for row in range(size):
            if row != pivot:
                factor, matrix[row, pivot] = matrix[row, pivot], 0
                for column in range(size):
                    matrix[row, column] -= factor * matrix[pivot, column]


@kernel
def _iterate(
    design: Floats,
    inverse: Doubles,
    pixels: Floats,
    usable: Flags,
    rho: float,
    tolerance: float,
    max_iterations: int,
    solution: Floats,
    moments: Doubles,
    vectors: Floats,
) -> tuple[int, bool]:
    """The loop of Algorithm 2, equation (9). It fills `solution`, and e and λ in `vectors`."""
    outliers, dual, residual, wanted = vectors[0], vectors[1], vectors[2], vectors[3]
    count, energy, threshold = len(pixels), np.float32(0), np.float32(0)  # The threshold is 1/μ.
    for i in range(count):
        residual[i] = wanted[i] = target = pixels[i] if usable[i] else np.float32(0)
        dual[i] = 0
        energy += target * target

    for iteration in range(1, max_iterations + 1):
        _move(design, inverse, wanted, moments, solution, residual)  # Lines 4 and 5: Δτ and w
        if iteration == 1:  # A warm start: thresholds above the residuals would change nothing.
            for i in range(count):
                threshold += abs(residual[i])
            threshold = np.float32(2 * threshold / count + 1e-20)

        violation = np.float32(0)
        penalty, next_threshold = np.float32(1) / threshold, np.float32(threshold / rho)
        for i in range(count):
            shifted = residual[i] - threshold * dual[i]
            inlying = min(max(shifted, -threshold), threshold)
            outliers[i] = shifted - inlying  # Line 6: e, by soft thresholding
            gap = outliers[i] - residual[i]  # h
            violation += gap * gap
            dual[i] = -penalty * inlying  # Line 7: this equals λ + μh
            wanted[i] = -gap - next_threshold * dual[i]
        threshold = next_threshold  # Line 8: μ ← ρμ
        if violation <= tolerance * tolerance * energy:  # Line 9
            return iteration, True
    return max_iterations, False


@inlined
def _move(
    design: Floats,
    inverse: Doubles,
    wanted: Floats,
    moments: Doubles,
    solution: Floats,
    residual: Floats,
) -> None:
    """Move w and Δτ together, by least squares. Solving for their change keeps float32 exact."""
    unknowns, count = design.shape
    for k in range(unknowns):
        total = np.float32(0)
        for i in range(count):
            total += design[k, i] * wanted[i]
        moments[k] = total
    for k in range(unknowns):
        precise = 0.0
        for other in range(unknowns):
            precise += inverse[k, other] * moments[other]
        change = np.float32(precise)
        solution[k] += change
        for i in range(count):
            residual[i] -= change * design[k, i]
