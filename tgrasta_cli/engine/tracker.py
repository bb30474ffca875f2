"""Algorithm 3: aligning frames one by one, and learning from each that fits."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from tgrasta_cli.arrays import Flags, Image, Matrix
from tgrasta_cli.engine.atlas import Atlas
from tgrasta_cli.engine.bare import is_bare_backdrop, thumbnail
from tgrasta_cli.engine.batch import train_view
from tgrasta_cli.engine.coverage import ALL_CLEAR, carried
from tgrasta_cli.engine.geometry import overlap, size_of
from tgrasta_cli.engine.link import find_step, refine_step
from tgrasta_cli.engine.pose import FAILURES_BEFORE_A_CUT, Pose, Status
from tgrasta_cli.engine.pyramid import Pyramid
from tgrasta_cli.engine.search import Effort
from tgrasta_cli.engine.subspace import Placed
from tgrasta_cli.engine.transforms import departure, unit_to_pixels
from tgrasta_cli.engine.view import Layout, Match, View
from tgrasta_cli.engine.window import Window
from tgrasta_cli.settings import Box, Method

_LEFT, _RETURNED = 0.7, 0.75  # Overlaps with a view. The gap keeps shake from flipping views.
_STRAYED, _FADED = 0.92, 0.55  # Parallax wears a view out sooner: under this overlap and score.
_CLEAR = 0.85  # The score above which a view's fit gives the step as well as any.
_LEAP, _CLEARLY = 0.4, 0.12  # In half windows, and in score.
_HOMESICK_EVERY = 4  # Frames between looks for the best-known view.
_MOST_DISTORTION = 1e3  # Of an anchor. Past it, a scene's coordinates are of no more use.


@dataclass(slots=True)
class Trail:
    """What the frames just before leave for the next."""

    transform: Matrix | None = None  # The current view, in the last aligned frame.
    previous: Placed | None = None  # The last frame that was not blank, at its home.
    clear: Flags = field(default_factory=ALL_CLEAR.copy)
    strangers: int = 0  # Frames in a row that fit each other but no view.


class Tracker:
    """Follows a window, or the camera, through a sequence of frames.

    `exact_steps` measures `Pose.step` against the frame before wherever the view fits less than
    clearly. That costs a second fit, and is what smoothing a travelling camera needs.
    """

    def __init__(
        self,
        window: Window,
        method: Method,
        *,
        ignore: Flags | None = None,
        exact_steps: bool = False,
    ) -> None:
        self.window = window
        self.method = method
        group = method.transform or window.default_group
        self.layout = Layout(window.size, window.octaves, group, method.subspaces, method.step)
        self.atlas = Atlas()
        self.trail = Trail()
        self.bare = False
        self._ignore = ignore
        self._exact_steps = exact_steps
        self._to_pixels = unit_to_pixels(window.size)
        self._to_unit = np.linalg.inv(self._to_pixels)

    def train(
        self,
        samples: Iterable[tuple[Image, Box | None]],
        *,
        pinned: bool = False,
        may_be_bare: bool = False,
    ) -> list[Pose]:
        """Learn the first view by Algorithm 1, and return the samples' poses.

        `pinned` keeps the window where it is in the first sample, not where it is on average.
        If the scene `may_be_bare` and is, the camera is taken to be still from then on.
        """
        frames, thumbnails = [], []
        for image, box in samples:
            home = self.window.home(size_of(image), box)
            frames.append(Placed(self._pyramid(image, home, box), home))
            if may_be_bare:
                thumbnails.append(thumbnail(image))
        self.bare = is_bare_backdrop(thumbnails)
        if self.bare:
            return [self._pose(Status.OK, frame.transform) for frame in frames]
        textured = [frame for frame in frames if not frame.pyramid.blank]
        matches: list[Match] = []
        if textured:
            view, matches = train_view(
                textured, self.layout, rank=self.method.rank, pinned=pinned, seed=self.method.seed
            )
            self.atlas.open(view, np.eye(3), scene=None)
        remaining, poses = iter(matches), []
        for frame in frames:
            if frame.pyramid.blank:
                poses.append(self._pose(Status.BLANK, frame.transform))
            elif self._accepts(match := next(remaining)):
                poses.append(self._pose(Status.OK, match.transform, match.score))
            else:
                poses.append(self._pose(Status.FAILED, frame.transform))
        return poses

    def track(self, image: Image, box: Box | None = None) -> Pose:
        """Align the next frame. A `box` is a detector's guess at the window in it."""
        home = self.window.home(size_of(image), box)
        if self.bare:
            return self._pose(Status.OK, home)
        last = home if box or self.trail.transform is None else self.trail.transform
        follows_object = bool(box or self.window.roi)
        frame = Placed(self._pyramid(image, last if follows_object else home, box), home)
        if frame.pyramid.blank:
            self.trail.strangers = 0
            return self._pose(Status.BLANK, last)
        if not self.atlas.pages:
            self.atlas.open(View.seeded([frame], self.layout), np.eye(3), scene=None)
        if follows_object:
            return self._follow_object(image, frame, last)
        pose = self._follow_camera(frame, last)
        self.trail.previous = frame
        return pose

    def _follow_object(self, image: Image, frame: Placed, last: Matrix) -> Pose:
        view, guesses = self.atlas.current.view, [last, frame.transform]

        def likelier(found: Match, stayed: Match) -> Match:
            """A small window has look-alikes, so it moves far only to a clearly better place."""
            needed = stayed.score
            if departure(np.linalg.solve(last, found.transform)) > _LEAP:
                needed = max(needed + _CLEARLY, view.convincing if stayed.trusted else _FADED)
            return found if found.score > needed else stayed

        match = likelier(view.locate(frame.pyramid, guesses), view.refine(frame.pyramid, last))
        if not self._accepts(match):
            everywhere = self.window.pyramid(image, last, self._ignore, cropped=False)
            match = likelier(view.locate(everywhere, guesses, effort=Effort.WIDE), match)
        if not self._accepts(match):
            return self._pose(Status.FAILED, last)
        return self._settle(match, Status.OK, self._step_to(match))

    def _follow_camera(self, frame: Placed, last: Matrix) -> Pose:
        view, previous = self.atlas.current.view, self.trail.previous
        match = view.locate(frame.pyramid, [last, frame.transform], clear=self.trail.clear)
        if not self._accepts(match):
            link = find_step(previous, frame, self.layout) if previous else None
            carried_on = None if link is None or self.trail.strangers else link @ last
            guess = last if carried_on is None else carried_on
            match = view.locate(frame.pyramid, [guess], effort=Effort.WIDE)
            if not match.trusted:
                if carried_on is None or not self._adapts:
                    return self._recover(frame, last, linked=link is not None)
                match = Match(carried_on, 0.0)

        step = self._exact_step(frame, match)
        if self._adapts and self.layout.group != "none":
            leaving = not match.trusted or self._outgrown(frame, match)
            if found := self._revisit(frame, match, leaving=leaving):
                return self._settle(found, Status.MOVED, step)
            if leaving:
                return self._move_on(frame, match, step)
        return self._settle(match, Status.OK, step)

    def _exact_step(self, frame: Placed, match: Match) -> Matrix:
        step, previous = self._step_to(match), self.trail.previous
        wanted = self._exact_steps and match.trusted and match.score < _CLEAR
        if not wanted or previous is None or self.trail.strangers:
            return step
        return refine_step(previous, frame, self.layout, step)

    def _outgrown(self, frame: Placed, match: Match) -> bool:
        shared = self._overlap(frame, match.transform)
        return shared < _LEFT or (shared < _STRAYED and match.score < _FADED)

    def _revisit(self, frame: Placed, match: Match, *, leaving: bool) -> Match | None:
        """Turn to a remembered view that holds the frame, as that undoes any drift since."""
        page = self.atlas.current
        others = [other for other in self.atlas.pages[1:] if other.scene == page.scene]
        tries = []
        best_known = self.atlas.best_known()
        if best_known in others and (leaving or page.view.frames % _HOMESICK_EVERY == 0):
            # From scratch, in case we went along with something that filled the view.
            tries.append((best_known, frame.transform))
        if others and leaving:
            guesses = {other: match.transform @ other.to(page) for other in others}
            nearest = max(others, key=lambda other: self._overlap(frame, guesses[other]))
            if self._overlap(frame, guesses[nearest]) > _LEFT:
                tries.append((nearest, guesses[nearest]))
        for other, guess in tries:
            found = other.view.locate(frame.pyramid, [guess], effort=Effort.GLANCE)
            if (
                found.score >= _FADED + _CLEARLY
                and self._overlap(frame, found.transform) > _RETURNED
            ):
                self.atlas.turn_to(other)
                return found
        return None

    def _move_on(self, frame: Placed, match: Match, step: Matrix) -> Pose:
        """Open a view at the frame."""
        page = self.atlas.current
        in_scene = match.transform @ np.linalg.inv(page.anchor)
        anchor = np.linalg.solve(in_scene, frame.transform)
        far = np.linalg.cond(anchor) > _MOST_DISTORTION
        view = View.seeded([frame], self.layout)
        self.atlas.open(view, *((np.eye(3), None) if far else (anchor, page.scene)))
        clear = carried(match.clear, np.linalg.solve(match.transform, frame.transform))
        return self._settle(Match(frame.transform, 1.0, clear=clear), Status.MOVED, step)

    def _recover(self, frame: Placed, last: Matrix, *, linked: bool) -> Pose:
        """Look for a lost frame in the other views; start a new scene if it has come to stay."""
        page = self.atlas.current
        for other in self.atlas.likeliest_others():
            match = other.view.locate(frame.pyramid, [frame.transform])
            if match.trusted:
                self.atlas.turn_to(other)
                if other.scene != page.scene:
                    return self._settle(match, Status.CUT, np.eye(3))
                step = match.transform @ np.linalg.inv(last @ other.to(page))
                return self._settle(match, Status.MOVED, step)
        self.trail.strangers = self.trail.strangers + 1 if linked else 1
        at_the_start = self.trail.transform is None
        if self._adapts and (at_the_start or self.trail.strangers > FAILURES_BEFORE_A_CUT):
            self.atlas.open(View.seeded([frame], self.layout), np.eye(3), scene=None)
            return self._settle(Match(frame.transform, 1.0), Status.CUT, np.eye(3))
        return self._pose(Status.FAILED, last)

    def _settle(self, match: Match, status: Status, step: Matrix) -> Pose:
        if self._adapts:
            self.atlas.current.view.learn(match)
        self.trail = Trail(match.transform, self.trail.previous, match.clear)
        return replace(self._pose(status, match.transform, match.score), step=step)

    def _step_to(self, match: Match) -> Matrix:
        last = self.trail.transform
        return np.eye(3) if last is None else match.transform @ np.linalg.inv(last)

    def _pose(self, status: Status, transform: Matrix, score: float = 0.0) -> Pose:
        anchor: Matrix
        scene, view, anchor = 0, 0, np.eye(3)
        if self.atlas.pages:
            page = self.atlas.current
            scene, view, anchor = page.scene, page.number, page.anchor
        return Pose(
            transform=transform @ np.linalg.inv(anchor) @ self._to_unit,
            step=np.eye(3),
            status=status,
            score=score,
            scene=scene,
            view=view,
            anchor=self._to_pixels @ anchor @ self._to_unit,
        )

    def _pyramid(self, image: Image, transform: Matrix, box: Box | None) -> Pyramid:
        cropped = bool(box or self.window.roi)
        return self.window.pyramid(image, transform, self._ignore, cropped=cropped)

    def _overlap(self, frame: Placed, transform: Matrix) -> float:
        relative = self._to_pixels @ np.linalg.solve(frame.transform, transform) @ self._to_unit
        return overlap(relative, self.window.size, self.window.size)

    def _accepts(self, match: Match) -> bool:
        """Plain GRASTA moves nothing, so it has no alignment that could fail."""
        return match.trusted or self.layout.group == "none"

    @property
    def _adapts(self) -> bool:
        return self.method.mode == "online"
