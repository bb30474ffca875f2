"""Recognizing a camera that does not move, however much moves in front of it."""

from collections.abc import Sequence

import numpy as np

from tgrasta_cli.arrays import Flags, Floats
from tgrasta_cli.geometry.groups import distance
from tgrasta_cli.tracking.layout import Layout
from tgrasta_cli.tracking.occlusion import GRID
from tgrasta_cli.tracking.pyramid import View
from tgrasta_cli.tracking.reference import Match, Reference

_PROBES = 10  # Each way, in each patch.
_FEWEST_FRAMES, _MOST_FRAMES = 4, 40
_SAME_TEXTURE = 0.5  # The correlation of two views of a patch that lie within about a pixel.
_FAINT = 0.25  # Of the mean energy. Such a patch holds only noise.
_CORNER = 0.3  # The ratio of the structure tensor's eigenvalues, under which a patch is an edge.
_NO_SHIFT = 0.15  # Pixels.
_CHANCE_GAIN = 0.12  # The share of pure noise that a fitted shift can remove from a patch.
_FEWEST_PAIRS, _MAJORITY = 0.03, 0.6  # Shares of all pairs, and of those with the same texture.


def still_patches(frames: Sequence[View], layout: Layout) -> Flags | None:
    """The patches whose texture recurs in the very same place; None if the camera moves."""
    frames = frames[:: 1 + (len(frames) - 1) // _MOST_FRAMES]
    if len(frames) < _FEWEST_FRAMES:
        return None
    cells = (np.arange(GRID * _PROBES, dtype=np.float32) + 0.5) * 2 / (GRID * _PROBES) - 1
    by_patch = np.array(np.meshgrid(cells, cells)).reshape(2, GRID, _PROBES, GRID, _PROBES)
    points = np.ascontiguousarray(by_patch.swapaxes(2, 3), np.float32).reshape(2, -1)
    octave = layout.octaves.start
    samples = np.array([pyramid.read(octave, tau, points)[0] for pyramid, tau in frames])
    samples[:, 1:] *= 2**octave / (max(layout.window) / 2)  # Slopes by the pixel.
    by_frame = samples.reshape(len(frames), 3, GRID**2, -1).transpose(2, 0, 1, 3)
    same, unmoved = _compare(by_frame)
    still = (unmoved > _FEWEST_PAIRS) & (unmoved >= _MAJORITY * same)
    shaken = (same > _FEWEST_PAIRS) & ~still
    energy = np.median((by_frame[:, :, 0] ** 2).sum(axis=2), axis=1)
    textured, slopes = energy > _FAINT * energy.mean(), by_frame[:, :, 1:]
    # A long edge recurs in place while the camera moves along it, so corners must recur as well.
    weakest, strongest = np.linalg.eigvalsh((slopes @ slopes.swapaxes(2, 3)).mean(axis=1)).T
    corners, share = weakest > _CORNER * strongest, layout.params.still_share
    enough = still.sum() > share * textured.sum()
    enough &= still[corners].sum() >= share * textured[corners].sum()
    # Someone seated before the camera sways as one, but in the middle: the edges count for more.
    reach = np.abs(points.reshape(2, GRID**2, -1).mean(axis=2).T) / layout.window
    weights = reach.max(axis=1) ** 2
    return still if enough and weights[still].sum() > weights[shaken].sum() else None


def prefer_rest(reference: Reference, frame: View, moved: Match, *, at_rest: bool) -> Match:
    """The fit of a `frame` at its τ⁰, unless the `moved` one is clearly better.

    A weak fit can be a chance match, so it does not move a camera that was `at_rest`.
    """
    params = reference.layout.params
    held = reference.refine(*frame, fixed=True)
    better = 1 - moved.score < params.moved_misfit * (1 - held.score)
    if better and moved.score >= (params.weak_score if at_rest else params.trusted_score):
        return moved
    if distance(moved.transform, frame.transform) < reference.levels[-1].pixel_size:
        # Learning from the aligned fit keeps a slow drift out of the reference, until it shows.
        return held._replace(stages=moved.stages)
    return held


def _compare(samples: Floats) -> tuple[Floats, Floats]:
    """For each patch, the share of pairs with the same texture, and with it also in one place.

    `samples` is patches × frames × (value, x slope, y slope) × probes. The frames of a pair lie
    half the sample apart, so that a slow pan shows.
    """
    one, other = np.triu_indices(samples.shape[1], samples.shape[1] // 2)
    values, slopes = samples[:, :, 0], samples[:, :, 1:]
    products = np.einsum("pnki,pmi->pnmk", samples, values, optimize=True)
    energy = products[:, one, one, 0] + products[:, other, other, 0]
    difference = energy - 2 * products[:, one, other, 0]
    same = difference < (1 - _SAME_TEXTURE) * energy
    # One Lucas-Kanade step. The ridge keeps a lone edge from sliding along itself.
    hessians = slopes @ slopes.swapaxes(2, 3)
    hessians += (0.02 * np.trace(hessians, axis1=2, axis2=3) + 1e-3)[..., None, None] * np.eye(2)
    pull = products[:, one, other, 1:] - products[:, one, one, 1:]
    shift = np.einsum("pkab,pkb->pka", np.linalg.inv(hessians)[:, one], pull)
    by_chance = (shift * pull).sum(axis=2) < _CHANCE_GAIN * difference
    unmoved = same & (by_chance | (np.linalg.norm(shift, axis=2) < _NO_SHIFT))
    return same.mean(axis=1), unmoved.mean(axis=1)
