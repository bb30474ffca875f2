"""The first background, from frames sampled over time, of which none need be empty.

The background recurs almost exactly, while what passes or stands before it never looks quite the
same twice. So each place is taken from the frames that agree best there.
"""

import itertools
import math
from collections.abc import Sequence

import cv2
import numpy as np

from tgrasta_cli.arrays import Flags, Floats, Image
from tgrasta_cli.background.blobs import Blobs
from tgrasta_cli.background.grid import Grid, Observation
from tgrasta_cli.background.light import exposure
from tgrasta_cli.background.model import Model
from tgrasta_cli.background.noise import learn_noise
from tgrasta_cli.background.params import BackgroundParams
from tgrasta_cli.background.planes import GREEN, SATURATED, above, dilate
from tgrasta_cli.background.texture import keeps_texture
from tgrasta_cli.geometry.maps import size_of
from tgrasta_cli.grasta.pca import principal_mixes
from tgrasta_cli.settings import Size

_CELL = 4  # Pixels a side. Frames are compared on cells.
_FAR = np.float32(1e4)  # The distance to a frame that does not show a place.
_LEEWAY, _ROUNDING = 2.0, 1.0  # A frame is used within twice the calmest spread, and one level.
_PIXEL_PER_CELL = 4  # A pixel's noise, against that of its cell.
_STEADY_EXPOSURE, _FLASH = 0.03, 1.3  # A range of gains, and a gain.
_RELIT = 0.4  # The share of such a frame that has the usual texture, and not its brightness.
_LASTING = 0.2  # The share of the sample that another light must fill to get a dimension.
_DIFFERENT = 20  # Levels.
_DOUBTFUL = 12  # Levels by which even the calmest frames differ where no background shows.


def initial_model(
    grid: Grid, frames: Sequence[Observation], rank: int | None, params: BackgroundParams
) -> tuple[Model, float]:
    """A model, and the share of it in which the background never showed clearly.

    The planes of the `frames` are overwritten, to save memory. `rank` is as the user gave it.
    """
    small = Size(*(max(side // _CELL, 1) for side in grid.size))
    cells = np.array([[_shrunk(plane, small) for plane in frame.planes] for frame in frames])
    shown = np.array([_shrunk(frame.visible, small) > 0 for frame in frames])
    choice = _Choice(cells, shown, params)
    image, _ = _mean(frames, choice.weights(), grid.size)
    # Frames in another light are kept out of the first background, or it would be a patchwork.
    # They show how it varies, and for that they count whole: a dimension with holes fits no frame.
    usual, everywhere = _shrunk(image[GREEN], small), np.arange(math.prod(small))
    same = [keeps_texture(it[GREEN], usual, everywhere, params.texture_match) for it in cells]
    unlike = (np.reshape(same, shown.shape) & ~choice.weights()).mean(axis=(1, 2), keepdims=True)
    relit = unlike > unlike.min() + _RELIT
    visible = [frame.visible > 0 for frame in frames]
    gains = [exposure(frame, image, params) for frame in frames]
    if np.ptp(gains) > _STEADY_EXPOSURE or relit.any():
        del choice  # It is large.
        for frame, thumbnail, gain in zip(frames, cells, gains, strict=True):
            if gain > _FLASH:  # What it saturated cannot be dimmed again.
                frame.visible[frame.planes.max(axis=0) > SATURATED] = 0
            frame.planes[:] /= gain
            thumbnail[:] /= gain
        shown &= ~(relit & (shown & ~relit).any(axis=0))
        choice = _Choice(cells, shown, params)
        image, _ = _mean(frames, choice.weights(), grid.size)
    # What was parked is as calm as the ground under it, but it does not fit its neighbours.
    for index, frame in enumerate(frames):
        calm = above(_grown(choice.is_calm(index), grid.size), 0.5)
        changed = above(np.abs(frame.planes - image).max(axis=0), _DIFFERENT) & frame.visible
        if (ghosts := Blobs(changed).ghosts(frame.planes, image, calm, params)).any():
            ghosts = dilate(ghosts, _CELL)
            np.copyto(image, frame.planes, where=ghosts > 0)
            choice.best[_shrunk(ghosts, small) > 0] = index
    weights = choice.weights()
    image, count = _mean(frames, weights, grid.size)

    for frame, inside in zip(frames, visible, strict=True):
        frame.planes[:] -= image
        frame.planes[:] *= inside
    lasting = relit & (relit.mean() > _LASTING)  # In few frames, what passes would not average out.
    # In one light, a place that keeps its texture shows the lesser changes, such as blur.
    # So does an object that is as bright as the ground, but its colour is further off.
    far = np.abs(cells - [_shrunk(plane, small) for plane in image]).max(axis=1) > _DIFFERENT
    varied = lasting if relit.any() else np.reshape(same, weights.shape) & ~far
    residuals = [frame.planes for frame in frames]
    modes = _take_modes(residuals, weights | varied, rank, params)
    model = Model.spanning(grid, image, list(modes))
    for residual, chosen in zip(residuals, weights, strict=True):
        learn_noise(
            model.covariance, residual, used := _pixels(chosen, grid.size), model.count, 0, np.inf
        )
        model.count += used
    model.count = count
    # Something too small to disturb a patch must not pass for noise.
    most = (_PIXEL_PER_CELL * _grown(choice.limit, grid.size)) ** 2
    model.covariance *= most / np.maximum(model.covariance[:3].max(axis=0), most)
    spread = choice.spread.min(axis=0)
    return model, float(np.mean((spread > _DOUBTFUL) & (spread < _FAR / 2)))


def _take_modes(
    residuals: list[Floats], chosen: Flags, rank: int | None, params: BackgroundParams
) -> Floats:
    """The principal components of the `chosen` cells, which are taken out of the `residuals`."""
    pairs = [
        (it, _pixels(cells, size_of(it[0]))) for it, cells in zip(residuals, chosen, strict=True)
    ]
    sparse = np.array(
        [(residual[:, ::5, ::5] * used[::5, ::5]).ravel() for residual, used in pairs]
    )
    mixes = principal_mixes(sparse, rank, params.max_rank)
    modes = np.zeros((len(mixes), *residuals[0].shape), np.float32)
    if len(mixes):
        for (residual, used), mix in zip(pairs, mixes.T, strict=True):
            modes += np.multiply.outer(mix, residual * used)
        for residual, mix in zip(residuals, mixes.T, strict=True):
            residual -= np.tensordot(mix, modes, 1)
    return modes


class _Choice:
    """For each cell, the frame that is most like its nearest others."""

    def __init__(self, cells: Floats, shown: Flags, params: BackgroundParams) -> None:
        patch = (max(params.calm_patch // _CELL, 1),) * 2
        self._distances = np.full((len(cells), *shown.shape), _FAR, np.float16)  # It is large.
        for one, other in itertools.combinations(range(len(cells)), 2):
            blue, green, red = np.abs(cells[one] - cells[other])
            distance = cv2.blur((blue + green + red) / 3, patch)
            np.copyto(self._distances[one, other], distance, where=shown[one] & shown[other])
            self._distances[other, one] = self._distances[one, other]
        # The distance from each frame to its kth nearest, of as many as show the cell.
        nearest = np.rint(params.calm_share * (shown.sum(axis=0) - 1)).astype(int).clip(1) - 1
        ranked = (np.sort(row.astype(np.float32), axis=0) for row in self._distances)
        self.spread = np.array([np.take_along_axis(row, nearest[None], 0)[0] for row in ranked])
        costs = np.array([cv2.blur(np.log1p(spread), patch) for spread in self.spread])
        self.best = np.where(shown, costs, np.inf).argmin(axis=0)
        least = np.take_along_axis(self.spread, self.best[None], 0)[0]
        # The fringe of a tree is calm at times, but sways as much as the rest of it.
        reach = np.ones((2 * (params.sway // _CELL) + 1,) * 2, np.uint8)
        nearby = cv2.dilate(least * (least < _FAR), reach)
        self.limit = np.maximum(_LEEWAY * least, nearby) + _ROUNDING

    def is_calm(self, index: int) -> Flags:
        """Whether a frame recurs as exactly as the scene usually does."""
        return np.asarray(self.spread[index] < np.minimum(self.limit, np.median(self.limit)))

    def weights(self) -> Flags:
        """For each frame, the cells in which it is like the best one."""
        distances = np.take_along_axis(self._distances, self.best[None, None], 0)[0]
        is_best = np.arange(len(distances))[:, None, None] == self.best
        return np.asarray((distances < self.limit) | is_best)


def _mean(frames: Sequence[Observation], weights: Flags, size: Size) -> tuple[Floats, Floats]:
    """The weighted mean, and each pixel's total weight."""
    total, count = np.zeros_like(frames[0].planes), np.zeros(size[::-1], np.float32)
    for frame, cells in zip(frames, weights, strict=True):
        weight = _grown(cells, size) * (frame.visible > 0)
        total += weight * frame.planes
        count += weight
    total /= np.maximum(count, np.float32(1e-6))
    return total, count


def _shrunk(plane: Image, size: Size) -> Image:
    return cv2.resize(plane, size, interpolation=cv2.INTER_AREA)


def _pixels(cells: Flags, size: Size) -> Flags:
    return cv2.resize(cells.view(np.uint8), size, interpolation=cv2.INTER_NEAREST) > 0


def _grown(cells: Image, size: Size) -> Floats:
    return np.asarray(cv2.resize(cells.astype(np.float32), size), np.float32)
