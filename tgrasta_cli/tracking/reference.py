"""A reference: the union of L subspaces, coarse to fine, that frames are aligned to."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from tgrasta_cli.arrays import Flags, Floats, Matrix
from tgrasta_cli.geometry.groups import distance
from tgrasta_cli.grasta.online import align_online
from tgrasta_cli.tracking.dense import Stage, dense_fit, dense_level
from tgrasta_cli.tracking.layout import Layout
from tgrasta_cli.tracking.level import Level
from tgrasta_cli.tracking.occlusion import UNOCCLUDED, unoccluded_patches
from tgrasta_cli.tracking.pyramid import Pyramid, View
from tgrasta_cli.tracking.search import Search, propose_starts


class Match(NamedTuple):
    """Where a frame lies in a reference."""

    transform: Matrix
    score: float = 0.0
    trusted: bool = False
    unoccluded: Flags = UNOCCLUDED
    stages: Sequence[Stage] = ()
    dense: Stage | None = None


@dataclass(slots=True)
class Reference:
    layout: Layout
    levels: list[Level]
    weights: Floats  # Of the coarsest subspace, for the last frame learned: how it looks now.
    usual_score: float = 0.9
    frames: int = 0  # How many it has learned from.
    still: bool = False  # Whether the camera was at rest in the frames that it was trained on.
    dense: Level | None = None

    @classmethod
    def of_mean(
        cls,
        views: Sequence[View],
        layout: Layout,
        levels: slice = slice(None),
        unoccluded: Flags = UNOCCLUDED,
    ) -> Self:
        """A reference of rank one, from `views` that are aligned already."""
        made = [Level.of_mean(views, layout, *it, unoccluded) for it in layout.levels()[levels]]
        return cls(layout, made, np.ones(1, np.float32))

    @classmethod
    def of_frame(cls, frame: View, layout: Layout) -> Self:
        """The reference of a new keyframe."""
        reference = cls.of_mean([frame], layout)
        reference.dense = dense_level([frame], layout)
        return reference

    @property
    def good_score(self) -> float:
        """The score at which no other start would do much better."""
        return self.layout.params.good_enough * self.usual_score

    def locate(
        self,
        pyramid: Pyramid,
        guesses: Sequence[Matrix],
        search: Search = Search.NORMAL,
        unoccluded: Flags = UNOCCLUDED,
    ) -> Match:
        """Align a frame, trying one start after another until it fits about as well as usual.

        Args:
            pyramid: The frame.
            guesses: Transforms to search from, likeliest first.
            search: How many starts to make of them.
            unoccluded: The patches that showed the background when last seen.
        """
        best, params = Match(guesses[0]), self.layout.params
        for start in propose_starts(self.levels[0], self.weights, pyramid, guesses, search, params):
            match = self.refine(pyramid, start, unoccluded, best)
            best = max(best, match, key=lambda match: match.score)
            if best.score >= self.good_score:
                break
        return best

    def refine(
        self,
        pyramid: Pyramid,
        start: Matrix,
        unoccluded: Flags = UNOCCLUDED,
        best: Match | None = None,
        *,
        fixed: bool = False,
    ) -> Match:
        """Align a frame from one `start`, unless that only leads to the `best` match again.

        A `fixed` frame is only scored where it lies.
        """
        params = self.layout.params
        transform, stages, found = start, [], unoccluded
        # Lazy, so that each level leaves out what the one before it found to be occluded.
        images = (
            level.image(pyramid, params, unoccluded & found, fixed=fixed) for level in self.levels
        )
        subspaces = (level.subspace for level in self.levels)
        for index, stage in enumerate(align_online(subspaces, images, start, params.grasta)):
            level, (aligned, _) = self.levels[index], stage
            if aligned.score < params.min_level_score:
                break
            transform = aligned.tau
            if best and index < len(best.stages):
                apart = distance(best.stages[index][0].tau, transform)
                if apart < params.same_place * level.pixel_size:
                    return best
            stages.append(stage)
            if len(stages) >= params.coarse_levels:
                pictures = aligned.warped.pixels, aligned.background
                found = unoccluded_patches(*pictures, level.patches, params.unoccluded_agreement)
        fine = stages[min(params.coarse_levels, len(self.levels) - 1) :]
        score = max((it.score - self._chance(it.warped.usable) for it, _ in fine), default=0.0)
        return Match(transform, score, score >= params.trusted_score, found, stages)

    def with_dense_fit(self, pyramid: Pyramid, match: Match) -> Match:
        """Add the dense fit to a `match`, where there is one to be had."""
        if self.dense is None or not match.trusted:
            return match
        stage = dense_fit(self.dense, pyramid, match.transform, match.score, self.layout)
        return match._replace(transform=stage[0].tau, dense=stage) if stage else match

    def learn(self, match: Match) -> None:
        """Take the geodesic steps of a `match` that was accepted."""
        for level, (aligned, step) in zip(self.levels, match.stages, strict=False):
            step()
            # A reference that began as one frame grows to the rank that was asked for.
            if len(level.subspace.basis) < (self.layout.method.rank or 1):
                level.add_dimension(aligned)
        if match.dense:
            match.dense[1]()
        if match.stages:
            weights = match.stages[0][0].fit.weights
            self.weights = np.zeros(len(self.levels[0].subspace.basis), np.float32)
            self.weights[: len(weights)] = weights
            self.usual_score += self.layout.params.score_memory * (match.score - self.usual_score)
            self.frames += 1

    def _chance(self, usable: Flags) -> float:
        """The score that noise may reach on these points."""
        deviations = self.layout.params.chance_deviations
        return deviations and deviations / math.sqrt(np.count_nonzero(usable))
