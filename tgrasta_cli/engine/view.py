"""A view: the union of L subspaces, coarse to fine, that describes one part of a scene."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from tgrasta_cli.arrays import Flags, Floats, Matrix
from tgrasta_cli.engine.coverage import ALL_CLEAR
from tgrasta_cli.engine.pyramid import Pyramid
from tgrasta_cli.engine.search import Effort, propose_starts
from tgrasta_cli.engine.subspace import Attempt, Placed, Subspace
from tgrasta_cli.engine.transforms import PARAMETERS, departure
from tgrasta_cli.settings import Group, Size, StepRule

_TRUSTED = 0.3  # The score above which a fit is believed. Unrelated pictures reach about 0.1.
_CONVINCING = 0.85  # Of the usual score.
_MEMORY = 0.05
_NOISE = 0.15  # A finer level that scores under this has nothing to add.
_ROUGH_LEVELS = 2  # These match too much by chance to be judges, if there are any others.
_SAME_PLACE = 0.25  # In a level's pixels.
_COARSE_PARAMETERS = (PARAMETERS["similarity"], PARAMETERS["affine"])
_MOST_STRETCH = 1.6  # Of a start, in any direction. A window that collapses fits anything.


@dataclass(frozen=True, slots=True)
class Layout:
    """What the views of one run have in common."""

    window: Size
    octaves: range
    group: Group
    subspaces: int | None  # L; None gives one to each octave.
    rule: StepRule

    def levels(self) -> list[tuple[int, int]]:
        """The octave and the number of parameters of each subspace, coarse to fine."""
        natural = list(reversed(self.octaves))
        count = self.subspaces or len(natural)
        if count < len(natural):
            picks = np.linspace(len(natural) - 1, 0, count).round().astype(int)[::-1]
            natural = [natural[pick] for pick in picks]
        chosen = natural + natural[-1:] * (count - len(natural))
        # Thumbnails hold too little to pin down a whole homography.
        limits = [*_COARSE_PARAMETERS[: count - 1], *[8] * count]
        wanted = PARAMETERS[self.group]
        return [(octave, min(wanted, most)) for octave, most in zip(chosen, limits, strict=False)]


@dataclass(frozen=True, slots=True)
class Match:
    """Where a frame lies in a view, with the fits of the subspaces that it got through."""

    transform: Matrix
    score: float
    attempts: tuple[Attempt, ...] = ()
    clear: Flags = field(default_factory=ALL_CLEAR.copy)

    @property
    def trusted(self) -> bool:
        return self.score >= _TRUSTED


@dataclass(slots=True)
class View:
    subspaces: list[Subspace]
    weights: Floats  # Of the coarsest subspace, for the last frame learned: how it looks now.
    usual: float = 0.9  # The score of recent frames.
    frames: int = 0  # How many it has learned from.

    @classmethod
    def seeded(
        cls,
        frames: Sequence[Placed],
        layout: Layout,
        levels: slice = slice(None),
        clear: Flags = ALL_CLEAR,
    ) -> Self:
        """A view of rank one, from frames that are aligned already."""
        subspaces = [
            Subspace.seeded(frames, layout.window, octave, parameters, layout.rule, clear)
            for octave, parameters in layout.levels()[levels]
        ]
        return cls(subspaces, np.ones(1, np.float32))

    @property
    def convincing(self) -> float:
        """The score at which no other start would do much better."""
        return _CONVINCING * self.usual

    def locate(
        self,
        pyramid: Pyramid,
        guesses: Sequence[Matrix],
        *,
        effort: Effort = Effort.NORMAL,
        clear: Flags = ALL_CLEAR,
    ) -> Match:
        """Align a frame, trying one start after another until it fits about as well as usual.

        `clear` says which patches showed the background when last seen.
        """
        best = Match(guesses[0], 0.0)
        for start in propose_starts(self.subspaces[0], self.weights, pyramid, guesses, effort):
            match = self._descend(pyramid, start, clear, rival=best)
            best = max(best, match, key=lambda match: match.score)
            if best.score >= self.convincing:
                break
        return best

    def refine(self, pyramid: Pyramid, start: Matrix) -> Match:
        """Align a frame from a start that is known to be near."""
        return self._descend(pyramid, start, ALL_CLEAR, rival=Match(start, 0.0))

    def learn(self, match: Match) -> None:
        """Algorithm 3's update: one geodesic step for each subspace."""
        for subspace, attempt in zip(self.subspaces, match.attempts, strict=False):
            subspace.learn(attempt)
        if match.attempts:
            self.weights = match.attempts[0].fit.weights
            self.usual += _MEMORY * (match.score - self.usual)
            self.frames += 1

    def _descend(self, pyramid: Pyramid, start: Matrix, clear: Flags, rival: Match) -> Match:
        """Carry a start through the subspaces, unless it only finds the way to a rival again."""
        transform, attempts, seen_clear = start, list[Attempt](), clear
        undo = np.linalg.inv(start)
        for level, subspace in enumerate(self.subspaces):
            attempt = subspace.align(Placed(pyramid, transform), clear & seen_clear)
            if attempt is None or attempt.score < _NOISE or _deformed(undo @ attempt.transform):
                break
            transform = attempt.transform
            if level < len(rival.attempts):
                apart = departure(np.linalg.solve(rival.attempts[level].transform, transform))
                if apart < _SAME_PLACE * subspace.pitch:
                    return rival
            attempts.append(attempt)
            if len(attempts) >= _ROUGH_LEVELS:
                seen_clear = subspace.clear_patches(attempt)
        judges = attempts[min(_ROUGH_LEVELS, len(self.subspaces) - 1) :]
        score = max((attempt.score for attempt in judges), default=0.0)
        return Match(transform, score, tuple(attempts), seen_clear)


def _deformed(change: Matrix) -> bool:
    (a, b, _), (c, d, _), (tilt_x, tilt_y, _) = (change / change[2, 2]).tolist()
    scale, stretch = math.hypot(a + d, c - b) / 2, math.hypot(a - d, c + b) / 2
    stretch += math.hypot(tilt_x, tilt_y)
    return not 1 / _MOST_STRETCH < scale - stretch <= scale + stretch < _MOST_STRETCH
