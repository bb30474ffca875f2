"""Algorithm 1: the batch mode."""

from collections.abc import Sequence

import numpy as np

from tgrasta_cli.arrays import Matrix
from tgrasta_cli.grasta.admm import admm
from tgrasta_cli.grasta.alignment import Linearize, update_transform
from tgrasta_cli.grasta.params import GrastaParams
from tgrasta_cli.grasta.subspace import Subspace


def align_batch(
    subspace: Subspace,
    images: Sequence[Linearize],
    taus: Sequence[Matrix],
    random: np.random.Generator,
    params: GrastaParams,
) -> list[Matrix]:
    """Algorithm 1: align images to each other while learning their subspace, by equation (3).

    Args:
        subspace: U⁰, which is updated in place.
        images: I₁ to I_N.
        taus: Each image's τ⁰.
        random: Orders the images in each round.
        params: The stopping rules and step sizes.

    Returns:
        Each image's τ.
    """
    taus = list(taus)
    for _ in range(params.batch_rounds):  # Line 1
        shifts = [0.0]
        for j in random.permutation(len(images)):  # Line 4
            if (warped := images[j](taus[j])) is None:  # Lines 2 and 3: J and I∘τ
                continue
            fit = admm(subspace.basis, warped.pixels, warped.jacobian, warped.usable, params)  # 5
            alignment = update_transform(warped, fit, subspace.basis, params)
            subspace.step(alignment, params)  # Lines 6 to 8: Γ, η, U
            taus[j] = alignment.tau  # Line 10
            shifts.append(alignment.shift)
        if np.mean(shifts) < params.batch_converged_shift:
            break
    return taus
