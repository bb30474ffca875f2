"""One level of a reference: a subspace, and the sample of the window's pixels that it spans."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from tgrasta_cli.arrays import Flags, Floats, Matrix
from tgrasta_cli.geometry.jacobian import linearize
from tgrasta_cli.grasta.admm import Fit
from tgrasta_cli.grasta.alignment import Alignment, Linearize, Warped
from tgrasta_cli.grasta.grassmann import orthonormal
from tgrasta_cli.grasta.step_size import StepSize
from tgrasta_cli.grasta.subspace import Subspace
from tgrasta_cli.settings import Size
from tgrasta_cli.tracking.layout import Layout
from tgrasta_cli.tracking.occlusion import UNOCCLUDED, Patches, patches_of
from tgrasta_cli.tracking.params import TrackingParams
from tgrasta_cli.tracking.pyramid import Pyramid, View


@dataclass(slots=True)
class Level:
    octave: int
    pixel_size: float  # In unit coordinates.
    parameters: int
    points: Floats  # 2×n, in unit coordinates.
    subspace: Subspace
    patches: Patches = field(init=False)

    def __post_init__(self) -> None:
        self.patches = patches_of(self.points)

    @classmethod
    def of_mean(
        cls, views: Sequence[View], layout: Layout, octave: int, parameters: int, unoccluded: Flags
    ) -> Self:
        """The rank-one subspace of the views' mean, on the `unoccluded` pixels that tell most."""
        params, pixel_size = layout.params, 2**octave / (max(layout.window) / 2)
        finest = octave == min(views[0].pyramid.textures)
        count = params.finest_points if finest else params.points
        choice = params.trained_candidates if finest and len(views) > 1 else params.candidates
        points = _grid(layout.window, octave, count * choice) * np.float32(pixel_size)
        total = np.zeros((3, points.shape[1]), np.float32)
        seen = np.zeros(points.shape[1], np.float32)
        for pyramid, transform in views:
            samples, usable = pyramid.read(octave, transform, points)
            total += samples
            seen += usable
        mean = np.divide(total, np.maximum(seen, 1), dtype=np.float32)
        shown = (seen >= max(1, len(views) / 2)) & unoccluded.take(patches_of(points))
        chosen = np.flatnonzero(shown)
        if len(chosen) > count:
            value, across, down = mean[:, chosen]
            # Slopes place a frame, but they lie where the value is zero; peaks recognize it.
            merit = (across**2 + down**2) * pixel_size**2 + 0.25 * value**2
            # Judging points within their patch spreads them, so no one object holds them all.
            patches = patches_of(points[:, chosen])
            typical = np.bincount(patches, merit) / np.maximum(np.bincount(patches), 1)
            merit /= typical[patches] + params.flat_patch * merit.mean() + 1e-9
            chosen = np.sort(chosen[np.argpartition(merit, -count)[-count:]])
        points, mean = points.take(chosen, axis=1), mean.take(chosen, axis=1)
        background, jacobian = linearize(mean, points, np.ones(len(chosen), np.bool_), parameters)
        tangent = orthonormal(jacobian) if len(chosen) > parameters else jacobian
        subspace = Subspace(background[None], tangent, StepSize(layout.method.step))
        return cls(octave, pixel_size, parameters, points, subspace)

    def image(
        self,
        pyramid: Pyramid,
        params: TrackingParams,
        unoccluded: Flags = UNOCCLUDED,
        *,
        fixed: bool = False,
    ) -> Linearize:
        """A frame as the paper's algorithms take it. Only `unoccluded` patches are fitted.

        A `fixed` frame has no Jacobian, and so does not move.
        """
        parameters = 0 if fixed else self.parameters

        def warped(tau: Matrix) -> Warped | None:
            samples, visible = pyramid.read(self.octave, tau, self.points)
            needed = params.min_visible * len(visible) + parameters
            usable = visible & unoccluded.take(self.patches)
            if np.count_nonzero(usable) <= needed:
                if np.count_nonzero(visible) <= needed:
                    return None
                usable = visible
            pixels, jacobian = linearize(samples, self.points, visible, parameters)
            return Warped(tau, pixels, jacobian, visible, usable, self.pixel_size)

        return warped

    def add_dimension(self, aligned: Alignment) -> None:
        """Raise the rank by one, along a frame's residual."""
        subspace, residual = self.subspace, clipped_outliers(aligned.warped, aligned.fit)
        residual -= subspace.tangent @ residual @ subspace.tangent
        subspace.basis = orthonormal(np.vstack([subspace.basis, residual]))


def clipped_outliers(warped: Warped, fit: Fit) -> Floats:
    """A fit's e, limited so that one passer-by cannot make a dimension."""
    limit = 2 * np.median(np.abs(fit.outliers[warped.usable]))
    return np.clip(fit.outliers, -limit, limit)


def _grid(window: Size, octave: int, most: int) -> Floats:
    """An even grid over the window, in an octave's pixels from its centre; all, if they are few."""
    width, height = window.width / 2**octave, window.height / 2**octave
    spacing = max(1.0, math.sqrt(width * height / most))
    columns, rows = max(1, int(width / spacing)), max(1, int(height / spacing))
    across = (np.arange(columns, dtype=np.float32) - (columns - 1) / 2) * spacing
    down = (np.arange(rows, dtype=np.float32) - (rows - 1) / 2) * spacing
    return np.stack([np.tile(across, rows), np.repeat(down, columns)])
