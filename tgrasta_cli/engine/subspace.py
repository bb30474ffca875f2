"""One subspace of the union: the background at one size, on a sample of the window's pixels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from tgrasta_cli.arrays import Flags, Floats, Matrix
from tgrasta_cli.engine.admm import Fit, fit_subspace
from tgrasta_cli.engine.coverage import ALL_CLEAR, Patches, clear_patches, patches_of
from tgrasta_cli.engine.grassmann import geodesic_step, orthonormal
from tgrasta_cli.engine.pyramid import Pyramid
from tgrasta_cli.engine.sampling import sample
from tgrasta_cli.engine.step_size import StepSize
from tgrasta_cli.engine.transforms import increment, linearize
from tgrasta_cli.jit import kernel
from tgrasta_cli.settings import Size, StepRule

_POINTS, _FINEST_POINTS = 2400, 4000
# Candidates for each point. The mean of many frames is clean enough to pick more finely from.
_CHOICE, _FINE_CHOICE = 5, 20
_LEAST_USABLE = 0.15  # The share of the points that a fit needs.
_SETTLED = 0.25  # In this subspace's pixels. The step after so small a one would be negligible.
_ROUNDS = 8
_FLAT = 0.25  # Of the mean merit: patches with less hold mostly noise.
_MOST_DILUTION = 0.65
_COVERED_RATE = 0.1


class Placed(NamedTuple):
    """A frame, and the transform from the window's unit coordinates to its pixels."""

    pyramid: Pyramid
    transform: Matrix

    def read(self, octave: int, points: Floats) -> tuple[Floats, Flags]:
        to_texture = self.pyramid.from_frame[octave] @ self.transform
        return sample(self.pyramid.textures[octave], to_texture, points)


@dataclass(frozen=True, slots=True)
class Attempt:
    """The result of one linearization."""

    transform: Matrix  # With Δτ applied.
    fit: Fit
    pixels: Floats  # I∘τ, normalized; zero where the frame has none.
    background: Floats  # Uw, likewise.
    usable: Flags
    score: float  # The cosine between frame and background, less for what is covered.
    moved: float  # By Δτ, in the subspace's pixels.


@dataclass(slots=True)
class Subspace:
    octave: int
    pitch: float  # The size of one of its pixels, in unit coordinates.
    parameters: int
    points: Floats  # 2×n, in unit coordinates.
    basis: Floats  # Uᵀ
    tangent: Floats  # Orthonormal rows that span what a small transform does to the background.
    step_size: StepSize
    patches: Patches = field(init=False)

    def __post_init__(self) -> None:
        self.patches = patches_of(self.points)

    @classmethod
    def seeded(
        cls,
        frames: Sequence[Placed],
        window: Size,
        octave: int,
        parameters: int,
        rule: StepRule,
        clear: Flags,
    ) -> Self:
        """The rank-one subspace of the frames' mean, on the `clear` pixels that tell the most."""
        pitch = 2**octave / (max(window) / 2)
        finest = octave == min(frames[0].pyramid.textures)
        count = _FINEST_POINTS if finest else _POINTS
        choice = _FINE_CHOICE if finest and len(frames) > 1 else _CHOICE
        points = _candidates(window, octave, count * choice) * np.float32(pitch)
        total, seen = (
            np.zeros((3, points.shape[1]), np.float32),
            np.zeros(points.shape[1], np.float32),
        )
        for frame in frames:
            samples, usable = frame.read(octave, points)
            total += samples
            seen += usable
        mean = np.divide(total, np.maximum(seen, 1), dtype=np.float32)
        chosen = np.flatnonzero((seen >= max(1, len(frames) / 2)) & clear.take(patches_of(points)))
        if len(chosen) > count:
            value, across, down = mean[:, chosen]
            # Slopes place a frame, but they lie where the value is zero; peaks recognize it.
            merit = (across**2 + down**2) * pitch**2 + 0.25 * value**2
            # Judging points within their patch spreads them, so no one object holds them all.
            patches = patches_of(points[:, chosen])
            typical = np.bincount(patches, merit) / np.maximum(np.bincount(patches), 1)
            merit /= typical[patches] + _FLAT * merit.mean() + 1e-9
            chosen = np.sort(chosen[np.argpartition(merit, -count)[-count:]])
        points, mean = points.take(chosen, axis=1), mean.take(chosen, axis=1)
        background, jacobian = linearize(mean, points, np.ones(len(chosen), np.bool_), parameters)
        tangent = orthonormal(jacobian) if len(chosen) > parameters else jacobian
        return cls(octave, pitch, parameters, points, background[None], tangent, StepSize(rule))

    def attempt(self, frame: Placed, clear: Flags = ALL_CLEAR) -> Attempt | None:
        """Linearize about the frame's transform and fit, unless too little of it is in view."""
        samples, visible = frame.read(self.octave, self.points)
        needed = _LEAST_USABLE * len(visible) + self.parameters
        usable = visible & clear.take(self.patches)
        if np.count_nonzero(usable) <= needed:
            if np.count_nonzero(visible) <= needed:
                return None
            usable = visible
        pixels, jacobian = linearize(samples, self.points, visible, self.parameters)
        fit = fit_subspace(self.basis, pixels, jacobian=jacobian, usable=usable)
        background, likeness, share = _compare(self.basis, fit.weights, pixels, visible, usable)
        score = likeness * math.sqrt(share)
        # Far from the answer the fit falls short, by about as much as the match does.
        step = fit.step / max(likeness, _MOST_DILUTION)
        moved = math.sqrt(step @ step) / self.pitch
        transform = frame.transform @ increment(step)
        return Attempt(transform, fit, pixels, background, usable, score, moved)

    def align(self, frame: Placed, clear: Flags) -> Attempt | None:
        """Algorithm 4: linearize and fit until the transform settles."""
        for _ in range(_ROUNDS):
            attempt = self.attempt(frame, clear)
            if attempt is None or attempt.moved < _SETTLED:
                break
            frame = Placed(frame.pyramid, attempt.transform)
        return attempt

    def clear_patches(self, attempt: Attempt) -> Flags:
        return clear_patches(attempt.pixels, attempt.background, self.patches)

    def learn(self, attempt: Attempt) -> None:
        """Take one geodesic step toward a fitted frame."""
        fit = attempt.fit
        gradient, residual = _gradient(
            fit.dual, fit.outliers, attempt.pixels, attempt.background, attempt.usable, self.tangent
        )
        angle = self.step_size.next_rate(gradient) * residual
        self.basis = geodesic_step(self.basis, fit.weights, gradient, angle)


@kernel
def _gradient(
    dual: Floats,
    outliers: Floats,
    pixels: Floats,
    background: Floats,
    usable: Flags,
    tangent: Floats,
) -> tuple[Floats, float]:
    """Γ, and the angle that would take up the whole of a typical residual."""
    count = len(dual)
    gradient = np.empty(count, np.float32)
    total = used = np.float32(0)
    for i in range(count):
        # Covered patches are learned too, but slowly, so that what stays becomes background.
        covered = np.float32(_COVERED_RATE) * np.sign(background[i] - pixels[i])
        gradient[i] = dual[i] if usable[i] else covered
        total += abs(outliers[i])
        used += np.float32(usable[i])
    # A step along the tangent would slide the background, and every frame after it.
    for k in range(len(tangent)):
        along = np.float32(0)
        for i in range(count):
            along += tangent[k, i] * gradient[i]
        for i in range(count):
            gradient[i] -= along * tangent[k, i]
    return gradient, float(total) / math.sqrt(used)


@kernel
def _compare(
    basis: Floats, weights: Floats, pixels: Floats, visible: Flags, usable: Flags
) -> tuple[Floats, float, float]:
    """Uw where visible; its cosine with the usable pixels; and their share of the visible ones."""
    rank, count = basis.shape
    background = np.zeros(count, np.float32)
    for k in range(rank):
        for i in range(count):
            background[i] += weights[k] * basis[k, i]
    shared = ours = theirs = used = seen = np.float32(0)
    for i in range(count):
        inside, counts = np.float32(visible[i]), np.float32(usable[i])
        background[i] *= inside
        shared += counts * background[i] * pixels[i]
        ours += counts * background[i] * background[i]
        theirs += counts * pixels[i] * pixels[i]
        used += counts
        seen += inside
    return background, float(shared / math.sqrt(ours * theirs + 1e-30)), float(used / seen)


def _candidates(window: Size, octave: int, most: int) -> Floats:
    """An even grid over the window, in an octave's pixels from its centre; all, if they are few."""
    width, height = window.width / 2**octave, window.height / 2**octave
    spacing = max(1.0, math.sqrt(width * height / most))
    columns, rows = max(1, int(width / spacing)), max(1, int(height / spacing))
    across = (np.arange(columns, dtype=np.float32) - (columns - 1) / 2) * spacing
    down = (np.arange(rows, dtype=np.float32) - (rows - 1) / 2) * spacing
    return np.stack([np.tile(across, rows), np.repeat(down, columns)])
