"""Splitting each frame of a scene into background and foreground."""

import math
from collections.abc import Iterable
from dataclasses import astuple, dataclass

import cv2
import numpy as np

from tgrasta_cli.arrays import Flags, Image, Mask, Matrix, State, nested, part
from tgrasta_cli.engine.geometry import resizing, size_of
from tgrasta_cli.engine.pose import Pose
from tgrasta_cli.scene.atlas import Atlas, working_size
from tgrasta_cli.scene.backdrop import Backdrop, Style
from tgrasta_cli.scene.caption import Captions
from tgrasta_cli.scene.detail import Detail
from tgrasta_cli.scene.detection import Detection, detect
from tgrasta_cli.scene.learning import learn
from tgrasta_cli.scene.look import Look, look_at
from tgrasta_cli.scene.planes import WHITE, Levels, Reduced, from_planes, grow, reduce, stride
from tgrasta_cli.scene.split import Split
from tgrasta_cli.scene.tile import Grid, Tile
from tgrasta_cli.scene.training import trained_tile
from tgrasta_cli.settings import Masking, Size

_PROBES = 700  # Pixels that the ℓ1 fit looks at.
_SPECK = 2e-4  # The default least area of an object, as a part of the view.
_LESSON_INTERVAL = 0.15  # Seconds. Frames closer than this have little new to teach.
_SHARPEN_EVERY = {True: 2, False: 32}  # Lessons, by whether each frame's background is wanted.


@dataclass(slots=True)
class _Clock:
    time: float = math.inf
    unlearned: float = _LESSON_INTERVAL  # Seconds since the last lesson.
    lessons: float = 0

    def advance(self, time: float) -> None:
        """Time that runs backwards, as when a second file starts, counts as none."""
        self.unlearned += max(time - self.time, 0)
        self.time = time


class Separator:
    """Learns the empty scene from aligned frames, and finds what is in front of it.

    `window` is the size of a view. `ignore` marks frame pixels to leave out. A `frozen`
    separator learns from `train` alone. Without `backgrounds`, less work goes into keeping the
    background sharp at full size: enough for `picture`, but not for every frame's.
    """

    def __init__(
        self,
        window: Size,
        masking: Masking,
        *,
        rank: int | None = None,
        frozen: bool = False,
        ignore: Flags | None = None,
        backgrounds: bool = True,
        seed: int = 0,
    ) -> None:
        self._window, self._working = window, working_size(window)
        self._masking, self._rank, self._frozen = masking, rank, frozen
        self._allowed = None if ignore is None else (~ignore).astype(np.uint8) * np.uint8(255)
        self._sharpen_every = _SHARPEN_EVERY[backgrounds]
        self._probes = np.sort(np.random.default_rng(seed).random(_PROBES))
        self._seed = seed
        self._atlas = Atlas(window)
        self._captions = Captions(self._working)
        self._clock = _Clock()
        self._levels = Levels(0.0, WHITE)
        self._style = Style(3, np.dtype(np.uint8))
        self._detail: Detail | None = None
        self._anchor: Matrix = np.eye(3)

    def train(self, samples: Iterable[tuple[Image, Pose]]) -> None:
        """Learn the scene from frames that are spread over time."""
        kept = []
        for image, pose in samples:
            if pose.status.aligned:
                kept.append((self._reduce(image, pose), pose))
                self._style = Style.of(image)
        if not kept:
            return
        self._levels = Levels.of([frame.image for frame, _ in kept])
        for frame, pose in kept:
            self._watch_captions(frame, pose)
        for scene in dict.fromkeys(pose.scene for _, pose in reversed(kept)):
            group = [(frame, pose) for frame, pose in kept if pose.scene == scene]
            first, grid = group[0][1], None
            for frame, pose in group:
                grid = self._atlas.grid(first, pose.transform, frame.size, grid)
            assert grid
            looks = [self._look(frame, pose, grid) for frame, pose in group]
            self._atlas.remember(trained_tile(grid, looks, self._rank, np.random.default_rng(self._seed)))
            self._anchor = first.anchor

    def split(self, image: Image, pose: Pose, time: float) -> Split:
        """Split the next frame, whose time is in seconds, and learn from it."""
        self._clock.advance(time)
        self._style = Style.of(image)
        frame = self._reduce(image, pose)
        if not self._atlas.tiles:
            self._levels = Levels.of([frame.image])
        if not pose.status.aligned:
            return self._unsplit(image, pose)
        if not self._frozen:
            self._watch_captions(frame, pose)
        tile = self._atlas.tile(pose, frame.size)
        look = self._look(frame, pose, tile.grid)
        probes = (self._probes * look.visible.size).astype(np.intp)
        found = detect(tile, look, probes, self._masking.sensitivity, self._min_area(pose, tile))
        tile.covered = found.covered
        self._anchor = pose.anchor
        self._atlas.remember(tile)
        backdrop = Backdrop(tile.grid, found.background, self._levels, self._detail_on(tile.grid))
        if self._clock.unlearned >= _LESSON_INTERVAL:
            if not self._frozen:
                learn(tile, look, found, seconds=self._clock.unlearned, absorb_after=self._masking.absorb_after, rng=np.random.default_rng([self._seed, int(self._clock.lessons)]))
            backdrop = self._sharpened(backdrop, image, pose, look, found)
            self._clock.unlearned = 0
            self._clock.lessons += 1
        return Split(image, pose, self._window, backdrop, found.foreground)

    def picture(self) -> Image:
        """The empty scene in the view that was held last; black if nothing was ever aligned."""
        tile = next(iter(self._atlas.tiles), None) or Tile.pieced(Grid(0, 0, np.eye(3), Size(1, 1)), [])
        return self._remembered(tile).draw(self._anchor, self._window, self._style)

    def state(self) -> State:
        state = {
            "clock": np.array(astuple(self._clock)),
            "levels": np.array(self._levels),
            "style": np.zeros(self._style.channels, self._style.dtype),
            "anchor": self._anchor,
        }
        state |= nested("captions", self._captions.state()) | nested("atlas", self._atlas.state())
        return state | nested("detail", self._detail.state() if self._detail else {})

    def restore(self, state: State) -> None:
        self._clock = _Clock(*state["clock"].tolist())
        self._levels = Levels(*state["levels"].tolist())
        self._style = Style(len(state["style"]), state["style"].dtype)
        self._anchor = state["anchor"]
        self._captions.restore(part("captions", state))
        self._atlas.restore(part("atlas", state))
        detail = part("detail", state)
        self._detail = Detail.restored(detail) if detail else None

    def _reduce(self, image: Image, pose: Pose) -> Reduced:
        return reduce(image, pose.transform @ pose.anchor @ resizing(self._working, self._window))

    def _watch_captions(self, frame: Reduced, pose: Pose) -> None:
        if frame.size == self._window:
            self._captions.watch(frame, pose, self._levels)

    def _look(self, frame: Reduced, pose: Pose, grid: Grid) -> Look:
        usable: Mask = ~self._captions.mask
        if self._allowed is not None:
            stretched = cv2.resize(usable, size_of(self._allowed), interpolation=cv2.INTER_NEAREST)
            usable = self._allowed & stretched
        return look_at(frame, pose.transform, grid, self._levels, usable)

    def _min_area(self, pose: Pose, tile: Tile) -> float:
        """In the tile's pixels."""
        if self._masking.min_area is None:
            return _SPECK * math.prod(self._working)
        return self._masking.min_area / stride(pose.transform @ tile.grid.to_scene) ** 2

    def _unsplit(self, image: Image, pose: Pose) -> Split:
        """Nothing can be said of a frame that is not aligned, so none of it is foreground."""
        tile = self._atlas.tile(pose, size_of(image))
        return Split(image, pose, self._window, self._remembered(tile), np.zeros_like(tile.covered))

    def _remembered(self, tile: Tile) -> Backdrop:
        return Backdrop(tile.grid, tile.subspace.picture, self._levels, self._detail)

    def _detail_on(self, grid: Grid) -> Detail | None:
        if self._working == self._window:
            return None
        if not (self._detail and self._detail.grid.same(grid)):
            channels = () if self._style.channels == 1 else (3,)
            blank = Detail.empty(grid, self._window.width / self._working.width, channels)
            self._detail = blank.inheriting(self._detail) if self._detail else blank
        return self._detail

    def _sharpened(
        self, backdrop: Backdrop, image: Image, pose: Pose, look: Look, found: Detection
    ) -> Backdrop:
        if not backdrop.detail or self._clock.lessons % self._sharpen_every:
            return backdrop
        small = from_planes(look.planes, self._levels, grey=image.ndim == 2)
        clear = ~grow(found.changed | found.foreground | ~look.visible, 2)
        self._detail = backdrop.detail.learned(image, pose.transform, small, clear, backdrop.brightness)
        return backdrop._replace(detail=self._detail)
