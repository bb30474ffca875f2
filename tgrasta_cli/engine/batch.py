"""Algorithm 1: aligning a set of frames to each other while learning their subspaces."""

from collections.abc import Sequence

import numpy as np

from tgrasta_cli.arrays import Floats, Matrix
from tgrasta_cli.engine.grassmann import orthonormal
from tgrasta_cli.engine.search import Effort
from tgrasta_cli.engine.sitter import still_surroundings
from tgrasta_cli.engine.subspace import Attempt, Placed, Subspace
from tgrasta_cli.engine.transforms import PARAMETERS, departure, mean_transform
from tgrasta_cli.engine.view import Layout, Match, View

_GATHER_ROUNDS = 6
_GATHERED = 0.15  # Mean movement in the finest pixels at which the rank-one rounds stop.
_LEARN_ROUNDS = 12
_LEARNED = 0.01
_MOST_AUTO_RANK = 8
_FRAMES_A_DIMENSION = 4  # With fewer, a dimension would just memorize a frame.
_WORTHWHILE = 0.1  # The share of the residual that a dimension must explain.
_NEAR = 0.5  # In half windows: frames farther than this from the first show another view.
_WANDERED = 0.4  # Past this, the mean window would no longer hold what the first one did.


def train_view(
    frames: Sequence[Placed], layout: Layout, *, rank: int | None, pinned: bool, seed: int
) -> tuple[View, list[Match]]:
    """Learn a view from frames at their starting transforms, and say where each one lies in it.

    The view keeps the frames' mean position, or if `pinned` the first frame's.
    """
    view, matches = _gather(frames, layout, pinned)
    if not pinned and (still := _without_sitter(frames, view, matches, layout)):
        view, matches = still, [still.refine(*frame) for frame in frames]
    members = [index for index, match in enumerate(matches) if _belongs(frames[index], match)]
    if len(members) < 2:
        return view, matches
    placed = [Placed(frames[index].pyramid, matches[index].transform) for index in members]
    random = np.random.default_rng(seed)
    for subspace in view.subspaces[:-1]:
        _learn(subspace, placed, rank, random, rounds=1)
    placed = _learn(view.subspaces[-1], placed, rank, random, rounds=_LEARN_ROUNDS)
    view.weights = np.eye(len(view.subspaces[0].basis), dtype=np.float32)[0]

    view.frames = len(members)
    view.usual = float(np.median([matches[index].score for index in members]))

    learned = dict(zip(members, placed, strict=True))
    return view, [
        Match(learned[index].transform, matches[index].score)
        if index in learned
        else view.locate(frame.pyramid, [frame.transform], effort=Effort.WIDE)
        for index, frame in enumerate(frames)
    ]


def _gather(frames: Sequence[Placed], layout: Layout, pinned: bool) -> tuple[View, list[Match]]:
    """Align everything at rank one. More dimensions would learn the misalignment itself."""
    view, matches = _to_reference(frames, 0, layout)
    if not pinned and 2 * _members(frames, matches) < len(frames):
        # The first frame may be the odd one out.
        other = _to_reference(frames, len(frames) // 2, layout)
        if _members(frames, other[1]) > 2 * _members(frames, matches):
            view, matches = other
    for _ in range(_GATHER_ROUNDS):
        kept = [pair for pair in zip(frames, matches, strict=True) if _belongs(*pair)]
        if len(kept) < 2:
            break
        gauge = _gauge(kept, layout, pinned)
        view = View.seeded([Placed(f.pyramid, m.transform @ gauge) for f, m in kept], layout)
        starts = [
            match.transform @ gauge if match.trusted else frame.transform
            for frame, match in zip(frames, matches, strict=True)
        ]
        matches = [
            view.locate(frame.pyramid, [start, frame.transform])
            for frame, start in zip(frames, starts, strict=True)
        ]
        moves = [
            departure(np.linalg.solve(start, match.transform))
            for start, match in zip(starts, matches, strict=True)
            if match.trusted
        ]
        if not moves or np.mean(moves) < _GATHERED * view.subspaces[-1].pitch:
            break
    return view, matches


def _without_sitter(
    frames: Sequence[Placed], view: View, matches: Sequence[Match], layout: Layout
) -> View | None:
    pairs = [
        (f, Placed(f.pyramid, m.transform))
        for f, m in zip(frames, matches, strict=True)
        if m.trusted
    ]
    if len(pairs) < _FRAMES_A_DIMENSION:
        return None
    as_given, aligned = zip(*pairs, strict=True)
    clear = still_surroundings(as_given, aligned, view.subspaces[-1])
    return None if clear is None else View.seeded(as_given, layout, clear=clear)


def _to_reference(frames: Sequence[Placed], index: int, layout: Layout) -> tuple[View, list[Match]]:
    view = View.seeded([frames[index]], layout)
    return view, [view.locate(frame.pyramid, [frame.transform]) for frame in frames]


def _members(frames: Sequence[Placed], matches: Sequence[Match]) -> int:
    return sum(map(_belongs, frames, matches))


def _belongs(frame: Placed, match: Match) -> bool:
    offset = np.linalg.solve(frame.transform, match.transform)
    return match.trusted and departure(offset) < _NEAR


def _gauge(kept: Sequence[tuple[Placed, Match]], layout: Layout, pinned: bool) -> Matrix:
    """The common transform that undoes any drift or shrinking of the whole set."""
    offsets = np.array([np.linalg.solve(frame.transform, m.transform) for frame, m in kept])
    mean = mean_transform(offsets, PARAMETERS[layout.group])
    wandered = np.abs(mean - offsets[0])[:2, 2].max() > _WANDERED
    return np.linalg.inv(offsets[0] if pinned or wandered else mean)


def _learn(
    subspace: Subspace,
    frames: list[Placed],
    rank: int | None,
    random: np.random.Generator,
    rounds: int,
) -> list[Placed]:
    """Grow a subspace to its rank; then fit each frame and step toward it, until none moves."""
    if rank != 1:
        _grow(subspace, frames, rank)
    frames = list(frames)
    for _ in range(rounds):
        moves = [0.0]
        for index in random.permutation(len(frames)):
            if attempt := subspace.attempt(frames[index]):
                subspace.learn(attempt)
                frames[index] = Placed(frames[index].pyramid, attempt.transform)
                moves.append(attempt.moved)
        if np.mean(moves) < _LEARNED:
            break
    return frames


def _grow(subspace: Subspace, frames: Sequence[Placed], rank: int | None) -> None:
    """Add the directions that the residuals share: `rank` in all, or as many as are worthwhile."""
    attempts = filter(None, map(subspace.attempt, frames))
    residuals = np.array([_clipped_residual(attempt) for attempt in attempts])
    if len(residuals) < 2:
        return
    residuals -= residuals @ subspace.tangent.T @ subspace.tangent
    energies, mixes = np.linalg.eigh(residuals @ residuals.T)
    energies, mixes = energies[::-1], mixes.T[::-1]
    if rank is None:
        # Residuals with nothing in common would each have the same share.
        worthwhile = np.count_nonzero(energies > (_WORTHWHILE + 1 / len(energies)) * energies.sum())
        rank = min(1 + int(worthwhile), _MOST_AUTO_RANK, len(frames) // _FRAMES_A_DIMENSION)
    extra = min(rank, len(residuals), residuals.shape[1]) - 1
    if extra > 0:
        subspace.basis = orthonormal(np.vstack([subspace.basis, mixes[:extra] @ residuals]))


def _clipped_residual(attempt: Attempt) -> Floats:
    """A fit's outliers, with no room left for one passer-by to pass for a dimension."""
    limit = 2 * np.median(np.abs(attempt.fit.outliers[attempt.usable]))
    return np.clip(attempt.fit.outliers, -limit, limit)
