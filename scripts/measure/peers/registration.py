"""pystackreg and scikit-image's phase correlation, each finding the drift of a stack.

As a program: METHOD STACK OUTPUT. It writes the steadied stack as OUTPUT.tif, and as OUTPUT.npy
the place (x, y) in each frame of the steadied frame's origin.
"""

import sys
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import tifffile

from tgrasta_cli.arrays import Doubles, Image

_UPSAMPLING = 100


def absence() -> str:
    """Why they cannot be run, or nothing if they can."""
    present = find_spec("pystackreg") and find_spec("skimage")
    return "" if present else "The peers are left out: install the `benchmark` extra."


def _stackreg(stack: Image, reference: str) -> tuple[Doubles, Image]:
    from pystackreg import StackReg

    registration = StackReg(StackReg.TRANSLATION)
    matrices = registration.register_stack(stack, reference=reference)
    return matrices[:, :2, 2], registration.transform_stack(stack)


def _correlation(stack: Image, normalization: str | None) -> tuple[Doubles, Image]:
    from scipy.ndimage import shift
    from skimage.registration import phase_cross_correlation

    levelled = [frame - frame.mean() for frame in stack]
    find = partial(
        phase_cross_correlation, upsample_factor=_UPSAMPLING, normalization=normalization
    )
    moves = np.array([find(levelled[0], frame)[0] for frame in levelled])
    return -moves[:, ::-1], np.array(list(map(shift, stack, moves)))


METHODS: dict[str, Callable[[Image], tuple[Doubles, Image]]] = {
    "pystackreg, to the previous frame": partial(_stackreg, reference="previous"),
    "pystackreg, to the first frame": partial(_stackreg, reference="first"),
    "scikit-image, phase": partial(_correlation, normalization="phase"),
    "scikit-image, plain": partial(_correlation, normalization=None),
}


def steady(method: str, source: Path, output: Path) -> None:
    stack = tifffile.imread(source)
    places, steadied = METHODS[method](stack)
    np.save(output.with_suffix(".npy"), places)
    steadied = steadied.clip(0, np.iinfo(stack.dtype).max).astype(stack.dtype)
    tifffile.imwrite(output.with_suffix(".tif"), steadied, photometric="minisblack")


if __name__ == "__main__":
    steady(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3]))
