"""Training a reference: align at rank one, raise the rank, and then run Algorithm 1."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from tgrasta_cli.arrays import Matrix
from tgrasta_cli.geometry.groups import PARAMETERS, distance, mean_transform
from tgrasta_cli.grasta.admm import admm
from tgrasta_cli.grasta.alignment import Warped
from tgrasta_cli.grasta.batch import align_batch
from tgrasta_cli.grasta.grassmann import orthonormal
from tgrasta_cli.grasta.pca import principal_mixes
from tgrasta_cli.grasta.subspace import Subspace
from tgrasta_cli.tracking.dense import dense_level
from tgrasta_cli.tracking.layout import Layout
from tgrasta_cli.tracking.level import clipped_outliers
from tgrasta_cli.tracking.occlusion import UNOCCLUDED
from tgrasta_cli.tracking.pyramid import View
from tgrasta_cli.tracking.reference import Match, Reference
from tgrasta_cli.tracking.search import Search
from tgrasta_cli.tracking.still import prefer_rest, still_patches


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
    members = _members(frames, matches, reference)
    if len(members) < 2:
        reference.dense = dense_level(
            [View(frames[i].pyramid, matches[i].transform) for i in members], layout
        )
        return reference, matches
    taus = [matches[index].transform for index in members]
    at_rest = {i for i in members if np.array_equal(matches[i].transform, frames[i].transform)}
    random = np.random.default_rng(layout.method.seed)
    for level in reference.levels:
        images = [
            level.image(frames[index].pyramid, params, fixed=reference.still and index in at_rest)
            for index in members
        ]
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
    reference.dense = dense_level([View(frames[i].pyramid, learned[i]) for i in members], layout)
    matches = [
        Match(learned[index], matches[index].score, trusted=True)
        if index in learned
        else _locate(reference, frame, [frame.transform], Search.WIDE)
        for index, frame in enumerate(frames)
    ]
    if layout.method.mode == "batch":  # In any other mode, these frames will be tracked again.
        pairs = zip(frames, matches, strict=True)
        matches = [reference.with_dense_fit(it.pyramid, m)._replace(dense=None) for it, m in pairs]
    return reference, matches


def in_first_view(frames: Sequence[View], layout: Layout) -> list[bool]:
    """False for each frame that the frames before it show to have drifted off the first.

    Among cells or stars such a frame matches the first somewhere, and would be learned there.
    """
    first, params = Reference.of_mean(frames[:1], layout), layout.params
    place: Matrix | None = frames[0].transform
    near = [True]
    for previous, frame in pairwise(frames):
        match = first.locate(frame.pyramid, [frame.transform], Search.SINGLE)
        if place is not None and not (near[-1] and match.score >= first.good_score):
            link = Reference.of_mean([previous], layout).locate(
                frame.pyramid, [frame.transform], Search.SINGLE
            )
            if link.score > match.score:
                onward = np.linalg.solve(previous.transform, place)
                match = link._replace(transform=link.transform @ onward)
        place = match.transform if match.trusted else None
        near.append(place is None or distance(frame.transform, place) < params.max_offset)
    return near


def _align_at_rank_one(
    frames: Sequence[View], layout: Layout, pinned: bool
) -> tuple[Reference, list[Match]]:
    """Align everything to its mean. More dimensions would learn the misalignment itself."""
    params = layout.params
    still = still_patches(frames, layout) if layout.may_be_still else None

    def mean_of(views: Sequence[View]) -> Reference:
        reference = Reference.of_mean(
            views, layout, unoccluded=UNOCCLUDED if still is None else still
        )
        return replace(reference, still=still is not None)

    def aligned_to(views: Sequence[View]) -> tuple[Reference, list[Match]]:
        reference = mean_of(views)
        return reference, [_locate(reference, frame, [frame.transform]) for frame in frames]

    reference, matches = aligned_to(frames[:1] if still is None else frames)
    count = len(_members(frames, matches, reference))
    if params.second_reference and still is None and not pinned and 2 * count < len(frames):
        other = aligned_to([frames[len(frames) // 2]])
        if len(_members(frames, other[1], other[0])) > 2 * count:
            reference, matches = other
    for _ in range(params.rank_one_rounds):
        kept = [(frames[index], matches[index]) for index in _members(frames, matches, reference)]
        if len(kept) < 2:
            break
        gauge = _gauge(kept, layout, pinned) if still is None else np.eye(3)
        reference = mean_of([View(f.pyramid, m.transform @ gauge) for f, m in kept])
        shifts = []
        for index, (frame, match) in enumerate(zip(frames, matches, strict=True)):
            start = match.transform @ gauge if match.trusted else frame.transform
            matches[index] = _locate(reference, frame, [start, frame.transform])
            if matches[index].trusted:
                shifts.append(distance(start, matches[index].transform))
        if not shifts or np.mean(shifts) < params.rank_one_shift * reference.levels[-1].pixel_size:
            break
    return reference, matches


def _locate(
    reference: Reference, frame: View, guesses: Sequence[Matrix], search: Search = Search.NORMAL
) -> Match:
    match = reference.locate(frame.pyramid, guesses, search)
    return prefer_rest(reference, frame, match, at_rest=True) if reference.still else match


def _members(frames: Sequence[View], matches: Sequence[Match], reference: Reference) -> list[int]:
    """The indices of the frames that show the reference's part of the scene."""
    params = reference.layout.params
    # A still camera's frames all match, so those that match worst have something in front.
    best = np.quantile([match.score for match in matches], 0.75) if reference.still else 0
    return [
        index
        for index, (frame, match) in enumerate(zip(frames, matches, strict=True))
        if match.score >= max(params.trusted_score, params.good_enough * best)
        and distance(frame.transform, match.transform) < params.max_offset
    ]


def _gauge(kept: Sequence[tuple[View, Match]], layout: Layout, pinned: bool) -> Matrix:
    """The common transform that undoes any drift or shrinking of the whole set."""
    offsets = np.array([np.linalg.solve(frame.transform, m.transform) for frame, m in kept])
    return np.linalg.inv(
        offsets[0] if pinned else mean_transform(offsets, PARAMETERS[layout.group])
    )


def _raise_rank(subspace: Subspace, frames: Sequence[Warped | None], layout: Layout) -> None:
    """Add the residuals' principal components: up to the rank asked for, or those that matter."""
    params, rows = layout.params, []
    for warped in filter(None, frames):
        fit = admm(subspace.basis, warped.pixels, warped.jacobian, warped.usable, params.grasta)
        rows.append(clipped_outliers(warped, fit))
    if len(rows) < 2:
        return
    residuals = np.array(rows)
    residuals -= residuals @ subspace.tangent.T @ subspace.tangent
    if len(mixes := principal_mixes(residuals, layout.method.rank, params.max_auto_rank)):
        subspace.basis = orthonormal(np.vstack([subspace.basis, mixes @ residuals]))
