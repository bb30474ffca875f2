"""Choosing, shot by shot, whether appearance or motion tells foreground from background."""

import itertools
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from statistics import median

import cv2
import numpy as np

from tgrasta_cli.arrays import Image, State
from tgrasta_cli.background.blobs import Blobs
from tgrasta_cli.background.grid import Grid
from tgrasta_cli.background.params import BackgroundParams
from tgrasta_cli.background.picture import Picture
from tgrasta_cli.background.planes import WHITE, Levels, above, dilate, opaque, stride, to_planes
from tgrasta_cli.background.separator import Separator
from tgrasta_cli.background.split import Split
from tgrasta_cli.geometry.maps import apply, resizing, size_of
from tgrasta_cli.motion.choice import needs_motion
from tgrasta_cli.motion.detector import detect_motion, measure, working_image
from tgrasta_cli.motion.filling import GUARD
from tgrasta_cli.motion.params import MotionParams
from tgrasta_cli.pipeline.aligned import Aligned
from tgrasta_cli.pipeline.footage import Footage
from tgrasta_cli.pipeline.threads import Threads
from tgrasta_cli.settings import Masking
from tgrasta_cli.tracking.pose import Pose, Status

_LONG_SECONDS = 10
_REST_SECONDS = 4  # In one keyframe that fits well.
_JUDGED_FRAMES, _FEWEST_JUDGED, _JUDGED_BYTES = 48, 8, 100 * 2**20


class Detector:
    """Adds a `Split` to each aligned frame.

    Args:
        footage: The input.
        separator: Splits by appearance.
        masking: The user's choice of detector and sensitivity.
        backgrounds: Whether each frame's background will be drawn.
    """

    def __init__(
        self, footage: Footage, separator: Separator, masking: Masking, *, backgrounds: bool
    ) -> None:
        self._footage, self._separator, self._masking = footage, separator, masking
        self._backgrounds, self._params = backgrounds, MotionParams()
        self.shots: list[tuple[int, bool]] = []  # Each one's first frame, and if motion was used.
        self._judged = False  # Whether appearance is known to suit the next frame.
        self._brief = False  # Whether a still camera ends before a background could be learned.
        self._last: Split | None = None  # If it was split by motion.

    def expect(self, sample: Sequence[Pose], *, still: bool, whole: bool) -> None:
        """Spare a fixed camera the wait of being judged, given the poses of its training `sample`.

        The camera was `still` in it, or not. The sample is the `whole` of a short input, or not.
        """
        footage, params = self._footage, self._params
        scores = [pose.score for pose in sample if pose.status != Status.BLANK]
        if not any(scores):  # There is nothing to align on, and so no flow either.
            self._judged = True
            return
        centres = apply(np.array([pose.transform for pose in sample]), np.array([footage.size]) / 2)
        reach = float(np.ptp(centres, axis=0).max())
        long = (footage.source.count or 0) > _LONG_SECONDS * footage.fps
        least = params.min_long_score if long else params.min_score
        near = reach < 2 * params.max_travel * footage.size.width
        self._brief = still and whole and reach < 1
        self._judged = not self._brief and (
            still or (near and min(scores) > 0 and median(scores) >= least)
        )

    def split(self, frames: Iterable[Aligned], threads: Threads) -> Iterator[Aligned]:
        """Split the `frames`. They are judged at the start, and when the camera moves or cuts."""
        rest, choice = iter(frames), self._masking.detect
        waiting = deque[Aligned]()
        count = min(max(_JUDGED_BYTES // self._footage.frame_bytes, _FEWEST_JUDGED), _JUDGED_FRAMES)
        while aligned := waiting.popleft() if waiting else next(rest, None):
            by_motion = choice == "motion"
            moved = aligned.status == Status.CUT or (aligned.status == Status.MOVED and not waiting)
            if choice == "auto" and (moved or not self._judged):
                waiting.extend(itertools.islice(rest, max(count - 1 - len(waiting), 0)))
                by_motion = self._judge([aligned, *itertools.takewhile(_continues, waiting)])
            if by_motion or aligned.status == Status.CUT or not self.shots or self.shots[-1][1]:
                self.shots.append((aligned.frame.number, by_motion))
            self._judged, self._brief = True, False
            if by_motion:
                yield from self._by_motion(self._shot(aligned, waiting, rest), threads)
            else:
                yield self._by_appearance(aligned)

    def picture(self) -> Image:
        """The empty scene, as it was last seen."""
        if last := self._last:
            return last.background("input" if size_of(last.image) == last.window else "aligned")
        return self._separator.picture()

    def state(self, *, history: bool) -> State:
        """The separator's state. With `history`, also what has been found of this input."""
        shots = np.array(self.shots, int).reshape(-1, 2)
        return self._separator.state() | ({"shots": shots} if history else {})

    def restore(self, state: State) -> None:
        """Take up a `state`. Whoever has a background means it to be used."""
        self._separator.restore(state)
        self.shots = [(int(first), bool(motion)) for first, motion in state.get("shots", ())]
        self._judged = not (self.shots and self.shots[-1][1])
        if "shots" not in state:  # A model's doubts were about another input.
            progress = self._separator.progress
            progress.frames = progress.crowded_frames = progress.unseen = 0

    def _judge(self, frames: Sequence[Aligned]) -> bool:
        footage, poses = self._footage, [it.pose for it in frames if it.pose]
        seconds = footage.seconds(frames[-1].frame) - footage.seconds(frames[0].frame)
        images = [aligned.frame.pixels for aligned in frames]
        return needs_motion(images, poses, seconds, self._params, brief=self._brief)

    def _shot(
        self, first: Aligned, waiting: deque[Aligned], rest: Iterator[Aligned]
    ) -> Iterator[Aligned]:
        """`first` and the frames until a cut, or until the camera has come to rest."""
        scores = deque[float](maxlen=max(round(_REST_SECONDS * self._footage.fps), _JUDGED_FRAMES))
        yield first
        while aligned := waiting.popleft() if waiting else next(rest, None):
            if aligned.status == Status.OK and aligned.pose and self._masking.detect == "auto":
                scores.append(aligned.pose.score)
            else:
                scores.clear()
            rests = len(scores) == scores.maxlen and median(scores) >= self._params.min_score
            if rests or not _continues(aligned):
                waiting.appendleft(aligned)
                return
            yield aligned

    def _by_appearance(self, aligned: Aligned) -> Aligned:
        assert aligned.pose
        frame, self._last = aligned.frame, None
        split = self._separator.split(frame.pixels, aligned.pose, self._footage.seconds(frame))
        return replace(aligned, split=split)

    def _by_motion(self, shot: Iterator[Aligned], threads: Threads) -> Iterator[Aligned]:
        footage, held, first = self._footage, deque[Aligned](), next(shot)
        levels = Levels.of([opaque(first.frame.pixels)])
        size = size_of(working_image(first.frame.pixels, levels))

        def images() -> Iterator[Image]:
            for aligned in itertools.chain([first], shot):
                held.append(aligned)
                yield working_image(aligned.frame.pixels, levels, size)

        allowed = None if footage.ignore is None else cv2.resize(above(~footage.ignore, 0), size)
        evidence = threads.ahead(measure(images(), self._params))
        options = footage.frame_bytes, self._masking.sensitivity, self._params
        for mask, background in detect_motion(evidence, *options, backgrounds=self._backgrounds):
            aligned = held.popleft()
            image, pose = aligned.frame.pixels, aligned.pose
            assert pose
            to_frame = resizing(size, size_of(image))
            if allowed is not None:
                mask &= above(allowed, 254)
            least = self._masking.min_area or BackgroundParams().min_area
            mask = Blobs(mask, least / stride(to_frame) ** 2).large()
            grid = Grid(pose.scene, pose.keyframe, np.linalg.solve(pose.transform, to_frame), size)
            picture = Picture(grid, to_planes(background, Levels(0, WHITE)), levels, None)
            self._last = Split(
                image, pose, footage.window.size, picture, mask, filled=dilate(mask, GUARD)
            )
            # A window's masks depend on each other, so no checkpoint can lie among them.
            yield replace(aligned, split=self._last, state=None)


def _continues(aligned: Aligned) -> bool:
    return aligned.status != Status.CUT
