"""A tile learned at once from frames that were sampled over time."""

import functools
import itertools

import numpy as np

from tgrasta_cli.arrays import Flags, Floats
from tgrasta_cli.scene.look import Look
from tgrasta_cli.scene.palette import spread_sway
from tgrasta_cli.scene.subspace import Subspace
from tgrasta_cli.scene.tile import CHROMA_NOISE, LAST_LUMA, LUMA_NOISE, SEEN, SWAY, Grid, Tile

_MOST_MODES = 3  # When the rank is left to us.
_CLEAR_MODE = 2.0  # A real mode is this many times as strong as the typical one, which is noise.
_FAINTEST_MODE = 2.0  # Levels. One that moves the picture by less is not worth its cost.
_TYPICAL, _OUTLIER = 1.5, 3.0  # In standard deviations.
_SPREAD_PER_MEDIAN = 1.4826  # For normal noise.
_SPARSE = np.s_[..., ::5, ::5]  # Enough pixels to judge a whole picture by.


def trained_tile(grid: Grid, looks: list[Look], rank: int | None, rng: np.random.Generator) -> Tile:
    """Start from the median, which leaves out whatever passes, and add the ways it varies.

    The looks' planes are overwritten, to save memory.
    """
    visible = np.stack([look.visible > 0 for look in looks])
    lumas = np.stack([look.planes[0][_SPARSE] for look in looks])
    for look, exposure in zip(looks, _exposures(lumas, visible[_SPARSE]), strict=True):
        look.planes[:] /= exposure
    picture, spread = np.stack(
        [_median_and_spread([look.planes[plane] for look in looks], visible) for plane in range(3)],
        axis=1,
    )
    tile = Tile.pieced(grid, [])
    tile.record[SEEN] = visible.sum(axis=0)
    tile.record[LUMA_NOISE] = spread[0] ** 2
    tile.record[CHROMA_NOISE] = spread[1] ** 2 + spread[2] ** 2
    tile.record[LAST_LUMA] = looks[0].planes[0]

    spread += 1
    deviations = [(abs(look.planes - picture) / spread).max(axis=0) for look in looks]
    for count, (look, deviation) in enumerate(zip(looks, deviations, strict=True), 1):
        typical = look.visible * (deviation < _TYPICAL)  # Or passers-by would count as scenery.
        tile.palette.learn(look.planes, picture, typical, 1 / count, rng)
    swayed = np.zeros_like(picture[0])
    for earlier, look in itertools.pairwise([looks[-1], *looks]):
        swayed += tile.palette.swayed(look.planes, picture, earlier.planes[0], look.visible)
    tile.record[SWAY] = spread_sway(swayed / np.maximum(tile.record[SEEN], 1))

    for look, shown, deviation in zip(looks, visible, deviations, strict=True):
        look.planes[:] -= picture
        look.planes[:] *= shown & (deviation < _OUTLIER)
    residuals = [look.planes for look in looks]
    modes = _modes(residuals, rank)
    tile.subspace = Subspace.spanning(picture, modes)
    if modes:  # What they explain is not noise.
        tile.record[LUMA_NOISE] *= _unexplained(residuals, modes)
    return tile


def _unexplained(residuals: list[Floats], modes: list[Floats]) -> Floats:
    """For each pixel, the share of its luma's variance that the modes leave."""
    whole = left = np.full_like(modes[0][0], 1e-6)
    for residual in residuals:
        rest = residual[0] - sum(np.vdot(mode, residual) * mode[0] for mode in modes)
        whole, left = whole + residual[0] ** 2, left + rest**2
    # Even modes of pure noise would explain a sample each.
    fair: Floats = left / whole * (len(residuals) / max(len(residuals) - len(modes), 1))
    return np.minimum(fair, 1)


def _median_and_spread(values: list[Floats], visible: Flags) -> Floats:
    """Each pixel's median and robust standard deviation over the frames that show it, or zeros."""
    ordered = np.where(visible, values, np.inf).reshape(len(values), -1).T.copy()
    counts, rows = visible.sum(axis=0).ravel(), np.arange(len(ordered))

    def median() -> Floats:
        ordered.sort()
        middle = (ordered[rows, (counts - 1) // 2] + ordered[rows, counts // 2]) / 2
        return np.where(counts > 0, middle, 0)

    centre = median()
    ordered -= centre[:, None]
    np.abs(ordered, out=ordered)
    return np.stack([centre, _SPREAD_PER_MEDIAN * median()]).reshape(2, *visible.shape[1:])


def _exposures(lumas: Floats, visible: Flags) -> list[float]:
    """How bright each frame is, as a multiple of the usual."""
    usual, _ = _median_and_spread(list(lumas), visible)
    ratios = (abs(lumas) + 1) / (abs(usual) + 1)
    shown = (each[where] for each, where in zip(ratios, visible, strict=True))
    return [float(np.median(each)) if each.size else 1.0 for each in shown]


def _modes(residuals: list[Floats], rank: int | None) -> list[Floats]:
    """The leading principal components, with unit length."""
    rows = np.stack([residual[_SPARSE].ravel() for residual in residuals])
    energies, mixes = np.linalg.eigh(rows @ rows.T)
    if rank is None:
        least = max(_CLEAR_MODE**2 * np.median(energies), _FAINTEST_MODE**2 * rows.size / 3)
        rank = 1 + min(int(np.sum(energies > least)), _MOST_MODES)
    leading = mixes.T[::-1][: rank - 1]
    modes = [functools.reduce(np.add, map(np.multiply, mix, residuals)) for mix in leading]
    return [mode / length for mode in modes if (length := np.linalg.norm(mode)) > 1]
