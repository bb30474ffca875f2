"""The background as a low-rank subspace: fitted to a frame in ℓ1, and moved along geodesics."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from tgrasta_cli.arrays import Floats
from tgrasta_cli.grasta.admm import admm
from tgrasta_cli.grasta.grassmann import geodesic_step
from tgrasta_cli.jit import kernel
from tgrasta_cli.scene.planes import middle

Indices = NDArray[np.intp]

# Light has two terms of colour cast, then an offset and five of a gain that bends across the view.
_LIGHT_TERMS, _BEND_TERMS = 8, 6
_POOR_FIT = 1.0  # The typical error, in standard deviations, past which the gain may bend,
_BEND_MUST_LEAVE = 0.6  # if that leaves less than this much of it.
_FAINT_MODE = 0.3  # A mode of which less than this is left, once cropped, says nothing any more.


@dataclass(slots=True)
class Subspace:
    """Every way in which the empty scene has been seen to look."""

    basis: Floats  # U, as orthonormal planes: d×3×H×W.
    picture: Floats  # The member that was learned last.

    @classmethod
    def spanning(cls, picture: Floats, modes: list[Floats]) -> Self:
        """The span of a picture and of the ways it varies, each given with unit length."""
        picture = picture + np.float32(1e-3)  # Even pure black must have a direction.
        basis = [picture / np.linalg.norm(picture)]
        for mode in modes:
            for earlier in basis:
                mode = mode - np.vdot(earlier, mode) * earlier
            if (length := np.linalg.norm(mode)) > _FAINT_MODE:
                basis.append(mode / length)
        return cls(np.stack(basis), picture)

    def modes(self) -> Floats:
        """An orthonormal basis for what lies at right angles to `picture`."""
        weights = np.tensordot(self.basis, self.picture, 3)
        rotation, _ = np.linalg.qr(weights[:, None], mode="complete")
        return np.tensordot(rotation.T[1:], self.basis, 1).astype(np.float32)

    def fit(self, planes: Floats, probes: Indices, spread: Floats) -> Floats:
        """Weights for `background` that suit a frame at the probed pixels, whose noise is `spread`.

        Light gets columns of its own beside U, as the Jacobian does when aligning, so a change
        that the subspace has never seen is explained in the very frame where it happens.
        """
        weights = np.zeros(len(self.basis) + _LIGHT_TERMS, np.float32)
        if len(probes) < 10 * len(weights):
            return weights
        columns, values = _design(self.basis, self.picture, planes, probes, spread)
        even = admm(columns[:-_BEND_TERMS], values)
        weights[:-_BEND_TERMS] = even.weights
        # A bent gain can mimic a dark car in a corner, but then it spoils the typical pixel.
        if (error := middle(abs(even.outliers[::2]))) > _POOR_FIT:
            bent = admm(columns, values)
            if middle(abs(bent.outliers[::2])) < _BEND_MUST_LEAVE * error:
                return bent.weights
        return weights

    def background(self, weights: Floats) -> Floats:
        return _compose(self.basis, self.picture, weights)

    def member(self, weights: Floats) -> Floats:
        """Uw alone: the background without the light that lies outside the subspace."""
        return self.picture + np.tensordot(weights[: len(self.basis)], self.basis, 1)

    def learn(self, target: Floats) -> None:
        """Turn along the geodesic just far enough to contain `target`."""
        rows = self.basis.reshape(len(self.basis), -1)
        weights = rows @ target.ravel()
        gradient = weights @ rows - target.ravel()
        angle = float(np.arctan2(np.linalg.norm(gradient), np.linalg.norm(weights)))
        self.basis = geodesic_step(rows, weights, gradient, angle).reshape(self.basis.shape)
        self.picture = target


@kernel
def _design(
    basis: Floats, picture: Floats, planes: Floats, probes: Indices, spread: Floats
) -> tuple[Floats, Floats]:
    """A row for each column of the fit, and how the frame differs from `picture`.

    Each probe gives its luma and one of its colour differences.
    """
    rank, _, height, width = basis.shape
    columns = np.zeros((rank + _LIGHT_TERMS, 2 * len(probes)), np.float32)
    values = np.empty(2 * len(probes), np.float32)
    for entry in range(len(values)):
        y, x = divmod(probes[entry // 2], width)
        plane = (0, 1, 0, 2)[entry % 4]
        across, down, level = 2 * x / width - 1, 2 * y / height - 1, picture[plane, y, x]
        values[entry] = planes[plane, y, x] - level
        for index in range(rank):
            columns[index, entry] = basis[index, plane, y, x]
        columns[rank + (plane + 2) % 3, entry] = picture[0, y, x] if plane else 1
        columns[rank + 3, entry] = level * across
        columns[rank + 4, entry] = level * down
        columns[rank + 5, entry] = level * across * across
        columns[rank + 6, entry] = level * across * down
        columns[rank + 7, entry] = level * down * down
        values[entry] /= spread[entry // 2]
        for index in range(len(columns)):
            columns[index, entry] /= spread[entry // 2]
    return columns, values


@kernel
def _compose(basis: Floats, picture: Floats, weights: Floats) -> Floats:
    """`picture` plus the columns of `_design`, weighted, at every pixel."""
    rank, _, height, width = basis.shape
    light, one = weights[rank:], np.float32(1)
    background = np.empty_like(picture)
    for plane in range(3):
        offset, cast = (np.float32(0), light[plane - 1]) if plane else (light[2], np.float32(0))
        for y in range(height):
            row, down = background[plane, y], np.float32(2 * y / height - 1)
            level, slope = one + (light[4] + light[7] * down) * down, light[3] + light[6] * down
            for x in range(width):
                across = np.float32(x) * np.float32(2 / width) - one
                gain = level + (slope + light[5] * across) * across
                row[x] = gain * picture[plane, y, x] + offset + cast * picture[0, y, x]
            for index in range(rank):
                weight = weights[index]
                for x in range(width):
                    row[x] += weight * basis[index, plane, y, x]
    return background
