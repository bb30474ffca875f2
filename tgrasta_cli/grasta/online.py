"""Algorithm 3: the fully online mode."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

from tgrasta_cli.arrays import Matrix
from tgrasta_cli.grasta.alignment import Alignment, Linearize
from tgrasta_cli.grasta.params import GrastaParams
from tgrasta_cli.grasta.subspace import Subspace
from tgrasta_cli.grasta.trained import align_trained


def align_online(
    subspaces: Iterable[Subspace], images: Iterable[Linearize], tau: Matrix, params: GrastaParams
) -> Iterator[tuple[Alignment, Callable[[], None]]]:
    """Algorithm 3: pass one frame through the union of subspaces, by equation (5).

    Args:
        subspaces: U¹ to Uᴸ.
        images: The frame, on the pixels of each subspace.
        tau: τ⁰.
        params: The stopping rules and step sizes.

    Yields:
        Each subspace's alignment, and its geodesic step. No fit of this frame depends on a step,
        so the caller takes the steps once it trusts the result.
    """
    for subspace, image in zip(subspaces, images, strict=True):  # Line 2
        alignment = align_trained(subspace, image, tau, params)  # Lines 3 to 5: J, I∘τ, ADMM
        if alignment is None:
            return
        yield alignment, partial(subspace.step, alignment, params)  # Lines 6 to 8: Γ, η, U
        tau = alignment.tau  # Line 9
