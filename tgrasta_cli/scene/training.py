"""A tile learned at once from frames that were sampled over time."""

import numpy as np

from tgrasta_cli.arrays import Flags, Floats
from tgrasta_cli.scene.look import Look
from tgrasta_cli.scene.subspace import Subspace
from tgrasta_cli.scene.tile import CHROMA_NOISE, LUMA_NOISE, SEEN, Grid, Tile

_MOST_MODES = 3  # When the rank is left to us.
_CLEAR_MODE = 2.0  # A real mode is this many times as strong as the typical one, which is noise.
_OUTLIER = 3.0  # In standard deviations.
_SPREAD_PER_MEDIAN = 1.4826  # For normal noise.
_SPARSE = np.s_[..., ::5, ::5]  # Enough pixels to judge a whole picture by.


def trained_tile(grid: Grid, looks: list[Look], rank: int | None) -> Tile:
    """Start from the median, which leaves out whatever passes, and add the ways it varies."""
    stack = np.stack([look.planes for look in looks])
    visible = np.stack([look.visible for look in looks]) > 0
    stack /= _exposures(stack[:, 0][_SPARSE], visible[_SPARSE])[:, None, None, None]
    picture = np.stack([_median(stack[:, plane], visible) for plane in range(3)])
    stack -= picture
    spread = np.stack([_median(abs(stack[:, plane]), visible) for plane in range(3)])
    spread *= _SPREAD_PER_MEDIAN
    for residual, shown in zip(stack, visible, strict=True):
        residual *= shown & (abs(residual) < _OUTLIER * (spread + 1)).all(axis=0)

    tile = Tile.pieced(grid, [])
    tile.subspace = Subspace.spanning(picture, _modes(stack, rank))
    tile.record[SEEN] = visible.sum(axis=0)
    tile.record[LUMA_NOISE] = spread[0] ** 2
    tile.record[CHROMA_NOISE] = spread[1] ** 2 + spread[2] ** 2
    return tile


def _median(stack: Floats, visible: Flags) -> Floats:
    """Each pixel's median over the frames that show it, or 0 if none does."""
    ordered = np.where(visible, stack, np.inf).reshape(len(stack), -1).T.copy()
    ordered.sort()
    counts, rows = visible.sum(axis=0).ravel(), np.arange(len(ordered))
    middle = (ordered[rows, (counts - 1) // 2] + ordered[rows, counts // 2]) / 2
    return np.where(counts > 0, middle, 0).reshape(stack.shape[1:]).astype(np.float32)


def _exposures(lumas: Floats, visible: Flags) -> Floats:
    """How bright each frame is, as a multiple of the usual."""
    ratios = (abs(lumas) + 1) / (abs(_median(lumas, visible)) + 1)
    typical = _median(ratios.reshape(len(lumas), -1).T, visible.reshape(len(lumas), -1).T)
    return np.where(typical > 0, typical, 1)


def _modes(residuals: Floats, rank: int | None) -> list[Floats]:
    """The leading principal components, with unit length."""
    rows = residuals[_SPARSE].reshape(len(residuals), -1)
    energies, mixes = np.linalg.eigh(rows @ rows.T)
    if rank is None:
        rank = 1 + min(int(np.sum(energies > _CLEAR_MODE**2 * np.median(energies))), _MOST_MODES)
    modes = np.tensordot(mixes.T[::-1][: rank - 1], residuals, 1)
    return [mode / length for mode in modes if (length := np.linalg.norm(mode)) > 1]
