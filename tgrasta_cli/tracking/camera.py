"""Following a camera from keyframe to keyframe, and finding it again after a cut."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tgrasta_cli.arrays import Flags, Matrix
from tgrasta_cli.geometry.groups import distance, unit_to_pixels
from tgrasta_cli.geometry.maps import overlap
from tgrasta_cli.tracking.keyframes import KeyframeStore
from tgrasta_cli.tracking.layout import Layout
from tgrasta_cli.tracking.occlusion import UNOCCLUDED, warp_patches
from tgrasta_cli.tracking.pairwise import find_step, refine_step
from tgrasta_cli.tracking.pose import FAILURES_BEFORE_A_CUT, Status
from tgrasta_cli.tracking.pyramid import View
from tgrasta_cli.tracking.reference import Match, Reference
from tgrasta_cli.tracking.search import Search
from tgrasta_cli.tracking.still import prefer_rest

_MAX_CONDITION = 1e3  # Of an anchor. Past it, a scene's coordinates are of no more use.


@dataclass(slots=True)
class History:
    """What the frames just before leave for the next."""

    transform: Matrix | None = None  # The current keyframe, in the last aligned frame.
    previous: View | None = None  # The last frame that was not blank, at its τ⁰.
    unoccluded: Flags = field(default_factory=UNOCCLUDED.copy)
    lost_frames: int = 0  # Frames in a row that fit each other but no keyframe.
    score: float = 0.0  # Of the last aligned frame.
    hidden_frames: int = 0  # Frames in a row that a still camera was held without a fit.

    def step_to(self, match: Match) -> Matrix:
        last = self.transform
        return np.eye(3) if last is None else match.transform @ np.linalg.inv(last)


class Located(NamedTuple):
    """A frame's place in the keyframe that is now current."""

    status: Status
    match: Match
    step: Matrix


@dataclass(frozen=True, slots=True)
class CameraSearch:
    """The search for one `frame`, which starts from the `last` transform."""

    layout: Layout
    store: KeyframeStore
    history: History
    frame: View
    last: Matrix

    def run(self, *, exact_step: bool) -> Located:
        """Locate the frame, and make its keyframe current. For `exact_step`, see `Tracker`."""
        layout, history, frame, last = self.layout, self.history, self.frame, self.last
        reference, previous, params = self.store.current.reference, history.previous, layout.params
        match = reference.locate(
            frame.pyramid, [last, frame.transform], unoccluded=history.unoccluded
        )
        if reference.still and layout.may_be_still:
            at_rest = np.array_equal(last, frame.transform)
            match = prefer_rest(reference, frame, match, at_rest=at_rest)
            # Something that hides the scene does so by degrees, unlike a cut.
            hidden = at_rest and history.score < params.weak_score and not match.trusted
            if hidden and history.hidden_frames < params.max_hidden_frames:
                return Located(Status.OK, Match(last), np.eye(3))
        if not match.trusted and layout.group != "none":
            link = find_step(previous, frame, layout) if previous else None
            linked = None if link is None or history.lost_frames else link @ last
            match = reference.locate(
                frame.pyramid, [last if linked is None else linked], Search.WIDE
            )
            if not match.trusted:
                if linked is None or not (layout.learns and params.link_frames):
                    return self._relocalize(like_previous=link is not None)
                match = Match(linked)

        match = reference.with_dense_fit(frame.pyramid, match)
        step = history.step_to(match)
        weak = (
            match.trusted
            and not np.array_equal(match.transform, last)
            and match.score < params.refine_below
        )
        if exact_step and weak and previous and not history.lost_frames:
            step = refine_step(previous, frame, layout, step)
        if layout.learns and layout.group != "none":
            leaving = not match.trusted or self._has_left(match)
            due = params.revisit_every and reference.frames % params.revisit_every == 0
            if (leaving or due) and (found := self._revisit(match)):
                return Located(Status.MOVED, found, step)
            if leaving:
                return Located(Status.MOVED, self._add_keyframe(match), step)
        return Located(Status.OK, match, step)

    def _has_left(self, match: Match) -> bool:
        params, shared = self.layout.params, self._overlap(match.transform)
        parallax = shared < params.parallax_overlap and match.score < params.weak_score
        return shared < params.leave_overlap or parallax

    def _revisit(self, match: Match) -> Match | None:
        """Select the best-known keyframe if it holds the frame, as that undoes any drift since."""
        params, current, best = self.layout.params, self.store.current, self.store.best_known()
        if best is current or best.scene != current.scene:
            return None
        # From τ⁰, in case the tracker followed something that filled the frame.
        found = best.reference.locate(self.frame.pyramid, [self.frame.transform], Search.SINGLE)
        good = found.score >= params.weak_score + params.score_margin
        if not good or self._overlap(found.transform) <= params.return_overlap:
            return None
        # In a stack, a far place that fits less well only has cells that look the same.
        far = distance(match.transform @ best.to(current), found.transform) > params.max_jump
        if self.frame.pyramid.linear and far and found.score < match.score:
            return None
        self.store.select(best)
        return best.reference.with_dense_fit(self.frame.pyramid, found)

    def _add_keyframe(self, match: Match) -> Match:
        start = self.frame.transform
        anchor = np.linalg.solve(match.transform @ np.linalg.inv(self.store.current.anchor), start)
        usable = np.linalg.cond(anchor) <= _MAX_CONDITION
        self.store.add(Reference.of_frame(self.frame, self.layout), anchor if usable else None)
        unoccluded = warp_patches(match.unoccluded, np.linalg.solve(match.transform, start))
        return Match(start, 1.0, True, unoccluded)

    def _relocalize(self, *, like_previous: bool) -> Located:
        """Look for a lost frame in the other keyframes; start a new scene if it stays lost."""
        store, history, frame, current = self.store, self.history, self.frame, self.store.current
        recent = store.keyframes[: self.layout.params.relocalize_in]
        for other in dict.fromkeys([store.best_known(), *recent] if recent else []):
            if other is current:
                continue
            if (match := other.reference.locate(frame.pyramid, [frame.transform])).trusted:
                store.select(other)
                match = other.reference.with_dense_fit(frame.pyramid, match)
                if other.scene != current.scene:
                    return Located(Status.CUT, match, np.eye(3))
                step = match.transform @ np.linalg.inv(self.last @ other.to(current))
                return Located(Status.MOVED, match, step)
        history.lost_frames = history.lost_frames + 1 if like_previous else 1
        is_cut = history.transform is None or history.lost_frames > FAILURES_BEFORE_A_CUT
        if self.layout.learns and is_cut:
            store.add(Reference.of_frame(frame, self.layout))
            return Located(Status.CUT, Match(frame.transform, 1.0, True), np.eye(3))
        return Located(Status.FAILED, Match(self.last), np.eye(3))

    def _overlap(self, transform: Matrix) -> float:
        size = self.layout.window
        to_pixels, relative = unit_to_pixels(size), np.linalg.solve(self.frame.transform, transform)
        return overlap(to_pixels @ relative @ np.linalg.inv(to_pixels), size, size)
