"""Training a reference: align at rank one, raise the rank, and then run Algorithm 1."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tgrasta_cli.arrays import Matrix
from tgrasta_cli.geometry.groups import PARAMETERS, distance, mean_transform
from tgrasta_cli.grasta.admm import admm
from tgrasta_cli.grasta.alignment import Warped
from tgrasta_cli.grasta.batch import align_batch
from tgrasta_cli.grasta.grassmann import orthonormal
from tgrasta_cli.grasta.subspace import Subspace
from tgrasta_cli.tracking.layout import Layout
from tgrasta_cli.tracking.level import clipped_outliers
from tgrasta_cli.tracking.pyramid import View
from tgrasta_cli.tracking.reference import Match, Reference
from tgrasta_cli.tracking.search import Search
from tgrasta_cli.tracking.stationary_occluder import still_surroundings


def train_reference(
    frames: Sequence[View], layout: Layout, *, pinned: bool
) -> tuple[Reference, list[Match]]:
    """Learn a reference, and say where each frame lies in it.

    Args:
        frames: The sample, each at its τ⁰.
        layout: The levels, rank and seed.
        pinned: Keep the first frame's position, and not the frames' mean one.
    """
    params = layout.params
    reference, matches = _align_at_rank_one(frames, layout, pinned)
    if not pinned and (still := _without_stationary_occluder(frames, reference, matches)):
        reference, matches = still, [still.refine(*frame) for frame in frames]
    members = _members(frames, matches, layout)
    if len(members) < 2:
        return reference, matches
    taus = [matches[index].transform for index in members]
    random = np.random.default_rng(layout.method.seed)
    for level in reference.levels:
        images = [level.image(frames[index].pyramid, params) for index in members]
        if layout.method.rank != 1:
            _raise_rank(
                level.subspace, [it(tau) for it, tau in zip(images, taus, strict=True)], layout
            )
        # The transforms come from the finest level alone.
        rounds = params.grasta.batch_rounds if level is reference.levels[-1] else 1
        solver = replace(params.grasta, batch_rounds=rounds)
        found = align_batch(level.subspace, images, taus, random, solver)
    reference.weights = np.eye(len(reference.levels[0].subspace.basis), dtype=np.float32)[0]
    reference.frames = len(members)
    reference.usual_score = float(np.median([matches[index].score for index in members]))

    learned = dict(zip(members, found, strict=True))
    return reference, [
        Match(learned[index], matches[index].score, trusted=True)
        if index in learned
        else reference.locate(frame.pyramid, [frame.transform], Search.WIDE)
        for index, frame in enumerate(frames)
    ]


def _align_at_rank_one(
    frames: Sequence[View], layout: Layout, pinned: bool
) -> tuple[Reference, list[Match]]:
    """Align everything to its mean. More dimensions would learn the misalignment itself."""
    params = layout.params
    reference, matches = _align_to(frames[0], frames, layout)
    count = len(_members(frames, matches, layout))
    if params.second_reference and not pinned and 2 * count < len(frames):
        other = _align_to(frames[len(frames) // 2], frames, layout)
        if len(_members(frames, other[1], layout)) > 2 * count:
            reference, matches = other
    for _ in range(params.rank_one_rounds):
        kept = [(frames[index], matches[index]) for index in _members(frames, matches, layout)]
        if len(kept) < 2:
            break
        gauge = _gauge(kept, layout, pinned)
        reference = Reference.of_mean(
            [View(f.pyramid, m.transform @ gauge) for f, m in kept], layout
        )
        shifts = []
        for index, (frame, match) in enumerate(zip(frames, matches, strict=True)):
            start = match.transform @ gauge if match.trusted else frame.transform
            matches[index] = reference.locate(frame.pyramid, [start, frame.transform])
            if matches[index].trusted:
                shifts.append(distance(start, matches[index].transform))
        if not shifts or np.mean(shifts) < params.rank_one_shift * reference.levels[-1].pixel_size:
            break
    return reference, matches


def _without_stationary_occluder(
    frames: Sequence[View], reference: Reference, matches: Sequence[Match]
) -> Reference | None:
    layout = reference.layout
    pairs = [
        (f, View(f.pyramid, m.transform)) for f, m in zip(frames, matches, strict=True) if m.trusted
    ]
    if not layout.params.stationary_occluder or len(pairs) < layout.params.frames_per_dimension:
        return None
    as_given, aligned = zip(*pairs, strict=True)
    still = still_surroundings(as_given, aligned, reference.levels[-1])
    return None if still is None else Reference.of_mean(as_given, layout, unoccluded=still)


def _align_to(one: View, frames: Sequence[View], layout: Layout) -> tuple[Reference, list[Match]]:
    reference = Reference.of_mean([one], layout)
    return reference, [reference.locate(frame.pyramid, [frame.transform]) for frame in frames]


def _members(frames: Sequence[View], matches: Sequence[Match], layout: Layout) -> list[int]:
    """The indices of the frames that show the reference's part of the scene."""
    return [
        index
        for index, (frame, match) in enumerate(zip(frames, matches, strict=True))
        if match.trusted and distance(frame.transform, match.transform) < layout.params.max_offset
    ]


def _gauge(kept: Sequence[tuple[View, Match]], layout: Layout, pinned: bool) -> Matrix:
    """The common transform that undoes any drift or shrinking of the whole set."""
    offsets = np.array([np.linalg.solve(frame.transform, m.transform) for frame, m in kept])
    mean = mean_transform(offsets, PARAMETERS[layout.group])
    far = np.abs(mean - offsets[0])[:2, 2].max() > layout.params.max_mean_offset
    return np.linalg.inv(offsets[0] if pinned or far else mean)


def _raise_rank(subspace: Subspace, frames: Sequence[Warped | None], layout: Layout) -> None:
    """Add the residuals' principal components: up to the rank asked for, or those that matter."""
    params, rank = layout.params, layout.method.rank
    rows = []
    for warped in filter(None, frames):
        fit = admm(subspace.basis, warped.pixels, warped.jacobian, warped.usable, params.grasta)
        rows.append(clipped_outliers(warped, fit))
    if len(rows) < 2:
        return
    residuals = np.array(rows)
    residuals -= residuals @ subspace.tangent.T @ subspace.tangent
    energies, mixes = np.linalg.eigh(residuals @ residuals.T)
    energies, mixes = energies[::-1], mixes.T[::-1]
    if rank is None:
        # Residuals with nothing in common would each have the same share.
        strong = int(np.sum(energies > (params.min_energy + 1 / len(energies)) * energies.sum()))
        rank = min(1 + strong, params.max_auto_rank, len(frames) // params.frames_per_dimension)
    if (extra := min(rank, *residuals.shape) - 1) > 0:
        subspace.basis = orthonormal(np.vstack([subspace.basis, mixes[:extra] @ residuals]))
