"""The directions with which a subspace starts, in place of the paper's random ones."""

import numpy as np

from tgrasta_cli.arrays import Floats

_MIN_ENERGY = 0.1  # The share of the residuals that a direction must explain.
_FRAMES_A_DIMENSION = 4  # With fewer, a direction would just memorize a frame.


def principal_mixes(residuals: Floats, rank: int | None, max_rank: int) -> Floats:
    """Rows of weights that mix the `residuals` of a rank-one fit into further directions.

    There is one fewer than `rank`. If that is None they are those that matter, up to `max_rank`.
    """
    energies, mixes = np.linalg.eigh(residuals @ residuals.T)
    if rank is None:
        # Residuals with nothing in common would each have the same share.
        strong = int(np.sum(energies > (_MIN_ENERGY + 1 / len(energies)) * energies.sum()))
        rank = min(1 + strong, max_rank, len(residuals) // _FRAMES_A_DIMENSION)
    return np.asarray(mixes.T[::-1][: max(min(rank, *residuals.shape) - 1, 0)], np.float32)
