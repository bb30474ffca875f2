"""A view: the union of L subspaces, coarse to fine, that describes one part of a scene."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from tgrasta_cli.arrays import Floats, Matrix
from tgrasta_cli.engine.geometry import translation
from tgrasta_cli.engine.pyramid import Pyramid, octaves
from tgrasta_cli.engine.sampling import UNUSABLE
from tgrasta_cli.engine.subspace import Attempt, Placed, Subspace
from tgrasta_cli.engine.transforms import PARAMETERS, increment
from tgrasta_cli.settings import Group, Size, StepRule

TRUSTED = 0.3
"""The score above which a fit is believed. Unrelated pictures reach about half of it."""

_CONVINCING = 0.7  # No other start could do much better.
_NOISE = 0.15  # A finer level that scores under this has nothing to add.
_ROUGH_LEVELS = 2  # Starts are compared on these, and only the best goes on.
_COARSE_PARAMETERS = (PARAMETERS["similarity"], PARAMETERS["affine"])
_MOST_STRETCH = 1.6  # Of a start, in any direction. A window that collapses fits anything.
_TURNS = np.radians([12, -12, 24, -24])
_ZOOMS = (0.25, -0.2)


@dataclass(frozen=True, slots=True)
class Layout:
    """What the views of one run have in common."""

    window: Size
    group: Group
    subspaces: int | None  # L; None gives one to each octave.
    rule: StepRule

    def levels(self) -> list[tuple[int, int]]:
        """The octave and the number of parameters of each subspace, coarse to fine."""
        natural = list(reversed(octaves(self.window)))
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

    @property
    def trusted(self) -> bool:
        return self.score >= TRUSTED


@dataclass(slots=True)
class View:
    subspaces: list[Subspace]
    weights: Floats  # Of the coarsest subspace, for the last frame learned: how it looks now.

    @classmethod
    def seeded(cls, frames: Sequence[Placed], layout: Layout) -> Self:
        """A view of rank one, from frames that are aligned already."""
        subspaces = [
            Subspace.seeded(frames, layout.window, octave, parameters, layout.rule)
            for octave, parameters in layout.levels()
        ]
        return cls(subspaces, np.ones(1, np.float32))

    def locate(self, pyramid: Pyramid, starts: Sequence[Matrix], *, wide: bool = False) -> Match:
        """Align a frame from the best of some starts, and of a search around the first.

        A `wide` search also tries the frame turned and zoomed.
        """
        searches = [starts[0], *self._variations(starts[0])] if wide else [starts[0]]
        found = [self._search(Placed(pyramid, start)) for start in searches]
        _, likeliest = max(found, key=lambda pair: pair[0])
        best, tried = Match(starts[0], 0.0), list[Matrix]()
        for start in [likeliest, *starts]:
            if best.score >= _CONVINCING or any(start is other for other in tried):
                continue
            tried.append(start)
            match = self._descend(pyramid, Match(start, 0.0), _ROUGH_LEVELS)
            best = max(best, match, key=lambda match: match.score)
        return self._descend(pyramid, best, len(self.subspaces)) if best.score >= _NOISE else best

    def learn(self, match: Match) -> None:
        """Algorithm 3's update: one geodesic step for each subspace."""
        for subspace, attempt in zip(self.subspaces, match.attempts, strict=False):
            subspace.learn(attempt)
        if match.attempts:
            self.weights = match.attempts[0].fit.weights

    def _descend(self, pyramid: Pyramid, match: Match, depth: int) -> Match:
        """Carry a match on through the subspaces, as far as `depth`."""
        start, attempts = match.transform, list(match.attempts)
        transform = start
        for subspace in self.subspaces[len(attempts) : depth]:
            attempt = subspace.align(Placed(pyramid, transform))
            if attempt is None or attempt.score < _NOISE or _deformed(start, attempt.transform):
                break
            attempts.append(attempt)
            transform = attempt.transform
        # The coarsest level matches too much by chance to be a judge, unless it is the only one.
        judges = attempts[1:] if len(self.subspaces) > 1 else attempts
        score = max((attempt.score for attempt in judges), default=0.0)
        return Match(transform, score, tuple(attempts))

    def _variations(self, start: Matrix) -> list[Matrix]:
        parameters = self.subspaces[-1].parameters
        steps = [[0, 0, turn] for turn in _TURNS] + [[0, 0, 0, zoom] for zoom in _ZOOMS]
        return [start @ increment(np.array(step)) for step in steps if len(step) <= parameters]

    def _search(self, frame: Placed) -> tuple[float, Matrix]:
        """τ⁰: the shift at which the coarsest background correlates best, and how strongly."""
        coarsest = self.subspaces[0]
        if not coarsest.parameters or not coarsest.points.size:
            return 0.0, frame.transform
        origin = coarsest.points.min(axis=1)
        cells = ((coarsest.points - origin[:, None]) / coarsest.pitch).round().astype(np.intp)
        width, height = (cells.max(axis=1) + 1).tolist()
        thumbnail = np.zeros((height, width), np.float32)
        thumbnail[cells[1], cells[0]] = np.dot(self.weights, coarsest.basis)

        texture = frame.pyramid.textures[coarsest.octave]
        texture = np.where(texture == UNUSABLE, 0, texture).astype(np.float32)
        # Half a window each way, or all of a frame that is much larger than the window.
        reach_x = max(width // 2, texture.shape[1] - width)
        reach_y = max(height // 2, texture.shape[0] - height)
        from_cells = translation(*origin) @ np.diag([coarsest.pitch, coarsest.pitch, 1])
        to_texture = frame.pyramid.from_frame[coarsest.octave] @ frame.transform @ from_cells
        surroundings = cv2.warpPerspective(
            texture,
            to_texture @ translation(-reach_x, -reach_y),
            (width + 2 * reach_x, height + 2 * reach_y),
            flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
        )
        _, peak, _, (x, y) = cv2.minMaxLoc(cv2.matchTemplate(surroundings, thumbnail, cv2.TM_CCORR))
        if peak <= 0 or (x, y) == (reach_x, reach_y):
            return peak, frame.transform
        shift = translation((x - reach_x) * coarsest.pitch, (y - reach_y) * coarsest.pitch)
        return peak, frame.transform @ shift


def _deformed(before: Matrix, after: Matrix) -> bool:
    change = np.linalg.solve(before, after)
    (a, b, _), (c, d, _), (tilt_x, tilt_y, _) = (change / change[2, 2]).tolist()
    scale, stretch = math.hypot(a + d, c - b) / 2, math.hypot(a - d, c + b) / 2
    stretch += math.hypot(tilt_x, tilt_y)
    return not 1 / _MOST_STRETCH < scale - stretch <= scale + stretch < _MOST_STRETCH
