"""Aligning frames one by one, and learning from each that fits."""

from collections.abc import Iterable
from itertools import compress

import numpy as np

from tgrasta_cli.arrays import Flags, Image, Matrix
from tgrasta_cli.geometry.groups import unit_to_pixels
from tgrasta_cli.geometry.maps import size_of
from tgrasta_cli.settings import Box, Method
from tgrasta_cli.tracking.camera import CameraSearch, History, Located
from tgrasta_cli.tracking.keyframes import KeyframeStore
from tgrasta_cli.tracking.layout import Layout
from tgrasta_cli.tracking.noise import blank_frames, for_noise, is_noisy, looks_blank
from tgrasta_cli.tracking.params import TrackingParams
from tgrasta_cli.tracking.pose import Pose, Status
from tgrasta_cli.tracking.pyramid import Pyramid, View
from tgrasta_cli.tracking.reference import Match, Reference
from tgrasta_cli.tracking.search import Search
from tgrasta_cli.tracking.textureless import is_textureless, thumbnail
from tgrasta_cli.tracking.training import in_first_view, train_reference
from tgrasta_cli.tracking.window import Window


class Tracker:
    """Follows a window, or the camera, through a sequence of frames.

    Args:
        window: The canonical frame.
        method: The user's choice of group, rank, mode and step rule.
        ignore: Frame pixels to leave out.
        exact_steps: Measure `Pose.step` against the frame before wherever the keyframe fits
            weakly. That costs a second fit, and is what smoothing a travelling camera needs.
        may_be_still: Take a camera that rests in the sample to be at rest until a move fits
            clearly better. That gives up shifts that are small beside the noise.
        dense: Follow each whole frame's fit with the dense one, which about doubles the work.
        params: Everything else.
    """

    def __init__(
        self,
        window: Window,
        method: Method,
        *,
        ignore: Flags | None = None,
        exact_steps: bool = False,
        may_be_still: bool = True,
        dense: bool = False,
        params: TrackingParams = TrackingParams(),
    ) -> None:
        group = method.transform or window.default_group
        self.window, self.layout = (
            window,
            Layout(
                window.size,
                window.octaves,
                group,
                method,
                params,
                may_be_still and not window.roi and not window.scaled,
            ),
        )
        self.store, self.history = KeyframeStore(), History()
        self.textureless = False
        self.usual_detail = 0.0  # Of the frames that were aligned, as `Pyramid.detail`.
        whole = not window.roi and not window.scaled
        self._dense = dense and whole and group != "none" and params.dense_points > 0
        self._ignore, self._exact_steps = ignore, exact_steps
        self._to_pixels = unit_to_pixels(window.size)
        self._to_unit = np.linalg.inv(self._to_pixels)

    def train(
        self,
        samples: Iterable[tuple[Image, Box | None]],
        *,
        pinned: bool = False,
        may_be_textureless: bool = False,
    ) -> list[Pose]:
        """Learn the first keyframe by Algorithm 1, and return the samples' poses.

        Args:
            samples: Frames, each with any box that a detector found in it.
            pinned: Keep the window where it is in the first sample, not where it is on average.
            may_be_textureless: If the scene has no texture, take the camera to be still.
        """
        frames, thumbnails = [], []
        for image, box in samples:
            start = self.window.start(size_of(image), box)
            frames.append(View(self._pyramid(image, start, bool(box or self.window.roi)), start))
            if may_be_textureless:
                thumbnails.append(thumbnail(image))
        self.textureless = is_textureless(thumbnails, self.layout.params)
        if self.textureless:
            return [self._pose(Status.OK, Match(frame.transform)) for frame in frames]
        matches: list[Match] = []
        blank = blank_frames(frames, self.layout)
        if textured := [frame for frame, it in zip(frames, blank, strict=True) if not it]:
            if is_noisy(textured, self.layout):
                self.layout = for_noise(self.layout)
            self.usual_detail = float(np.median([frame.pyramid.detail for frame in textured]))
            if self._dense and self.layout.learns:  # Later keyframes will hold the rest.
                near = in_first_view(textured, self.layout)
            else:
                near = [True] * len(textured)
            reference, found = train_reference(
                list(compress(textured, near)), self.layout, pinned=pinned
            )
            matches = [found.pop(0) if it else Match(np.eye(3)) for it in near]
            self.store.add(reference)
        remaining, poses = iter(matches), []
        for frame, is_blank in zip(frames, blank, strict=True):
            if is_blank:
                poses.append(self._pose(Status.BLANK, Match(frame.transform)))
            elif self._accepts(match := next(remaining)) or self.store.current.reference.still:
                poses.append(self._pose(Status.OK, match))
            else:
                poses.append(self._pose(Status.FAILED, Match(frame.transform)))
        return poses

    def track(self, image: Image, box: Box | None = None) -> Pose:
        """Align the next `image` by Algorithm 3 or 4. A `box` is a guess at the window in it."""
        start, history = self.window.start(size_of(image), box), self.history
        if self.textureless:
            return self._pose(Status.OK, Match(start))
        last = start if box or history.transform is None else history.transform
        is_object = bool(box or self.window.roi)
        frame = View(self._pyramid(image, last if is_object else start, is_object), start)
        if self._is_blank(frame, last):
            history.lost_frames = 0
            return self._pose(Status.BLANK, Match(last))
        if not self.store.keyframes:
            self.store.add(Reference.of_frame(frame, self.layout))
        if is_object:
            status, match, step = self._find_object(image, frame, last)
        else:
            search = CameraSearch(self.layout, self.store, history, frame, last)
            status, match, step = search.run(exact_step=self._exact_steps)
            history.previous = frame
        if status.aligned:
            if self.layout.learns:
                self.store.current.reference.learn(match)
                change = frame.pyramid.detail - self.usual_detail
                self.usual_detail += self.layout.params.score_memory * change
            hidden = 0 if match.trusted else history.hidden_frames + 1
            self.history = History(
                match.transform, history.previous, match.unoccluded, 0, match.score, hidden
            )
        return self._pose(status, match, step)

    def _is_blank(self, frame: View, last: Matrix) -> bool:
        """The reference has less noise than any frame, so it may find a scene where none shows."""
        if not looks_blank(frame.pyramid, self.usual_detail, self.layout.params):
            return False
        if not (self.store.keyframes and frame.pyramid.detail):
            return True
        return not self.store.current.reference.locate(frame.pyramid, [last]).trusted

    def _find_object(self, image: Image, frame: View, last: Matrix) -> Located:
        reference, guesses = self.store.current.reference, [last, frame.transform]
        tries = [reference.refine(frame.pyramid, last), reference.locate(frame.pyramid, guesses)]
        if not any(map(self._accepts, tries)):
            everywhere = self._pyramid(image, last, cropped=False)
            tries.append(reference.locate(everywhere, guesses, Search.WIDE))
        match = max(tries, key=lambda match: match.score)
        if not self._accepts(match):
            return Located(Status.FAILED, Match(last), np.eye(3))
        return Located(Status.OK, match, self.history.step_to(match))

    def _pose(self, status: Status, match: Match, step: Matrix | None = None) -> Pose:
        current = self.store.current if self.store.keyframes else None
        anchor = current.anchor if current else np.eye(3)
        return Pose(
            transform=match.transform @ np.linalg.inv(anchor) @ self._to_unit,
            step=np.eye(3) if step is None else step,
            status=status,
            score=match.score,
            scene=current.scene if current else 0,
            keyframe=current.number if current else 0,
            anchor=self._to_pixels @ anchor @ self._to_unit,
        )

    def _pyramid(self, image: Image, transform: Matrix, cropped: bool) -> Pyramid:
        return self.window.pyramid(
            image, transform, self._ignore, self.layout.params, cropped=cropped, linear=self._dense
        )

    def _accepts(self, match: Match) -> bool:
        """Plain GRASTA moves nothing, so it has no alignment that could fail."""
        return match.trusted or self.layout.group == "none"
