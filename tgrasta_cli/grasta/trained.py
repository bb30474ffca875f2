"""Algorithm 4: the trained online mode."""

from tgrasta_cli.arrays import Matrix
from tgrasta_cli.grasta.admm import admm
from tgrasta_cli.grasta.alignment import Alignment, Linearize, update_transform
from tgrasta_cli.grasta.params import GrastaParams
from tgrasta_cli.grasta.subspace import Subspace


def align_trained(
    subspace: Subspace, image: Linearize, tau: Matrix, params: GrastaParams
) -> Alignment | None:
    """Algorithm 4: align one image to a fixed subspace, by equation (4).

    Args:
        subspace: U.
        image: I.
        tau: τ⁰.
        params: The stopping rules.

    Returns:
        The last linearization's result, or None if the image has left the window.
    """
    for _ in range(params.max_linearizations):
        if (warped := image(tau)) is None:  # Lines 2 and 3: J and I∘τ
            return None
        fit = admm(subspace.basis, warped.pixels, warped.jacobian, warped.usable, params)  # Line 4
        alignment = update_transform(warped, fit, subspace.basis, params)  # Line 5
        if alignment.shift < params.converged_shift:
            break
        tau = alignment.tau
    return alignment
