"""Splitting each frame of a scene into background and foreground."""

import math
from collections.abc import Iterable
from dataclasses import astuple, dataclass

import cv2
import numpy as np

from tgrasta_cli.arrays import Flags, Floats, Image, Mask, Matrix, State, nested, part
from tgrasta_cli.geometry.maps import resizing, size_of
from tgrasta_cli.scene.backdrop import Backdrop, Style
from tgrasta_cli.scene.caption import Captions
from tgrasta_cli.scene.detail import Detail
from tgrasta_cli.scene.detection import Detection, detect
from tgrasta_cli.scene.flash import LONGEST_FLASH, carried_over, is_dazzled
from tgrasta_cli.scene.learning import learn
from tgrasta_cli.scene.look import Look, look_at
from tgrasta_cli.scene.mosaic import Mosaic, working_size
from tgrasta_cli.scene.objects import SPECK
from tgrasta_cli.scene.planes import WHITE, Levels, Reduced, from_planes, grow, reduce, stride
from tgrasta_cli.scene.split import Split
from tgrasta_cli.scene.tile import Grid, Tile
from tgrasta_cli.scene.training import trained_tile
from tgrasta_cli.settings import Masking, Size
from tgrasta_cli.tracking.pose import Pose, Status

_PROBES = 700  # Pixels that the ℓ1 fit looks at.
_LESSON_INTERVAL = 0.19  # Seconds. Frames closer than this have little new to teach.
_SHARPEN_EVERY = {True: 2, False: 25}  # Lessons, by whether each frame's background is wanted.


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
        self._backgrounds, self._seed = backgrounds, seed
        self._probes = np.sort(np.random.default_rng(seed).random(_PROBES))
        self._mosaic = Mosaic(window)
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
            self._train_scene([(frame, pose) for frame, pose in kept if pose.scene == scene])

    def split(self, image: Image, pose: Pose, time: float) -> Split:
        """Split the next frame, whose time is in seconds, and learn from it."""
        waited = self._clock.unlearned  # Up to the last frame, so one slow frame can be a flash.
        self._clock.advance(time)
        frame = self._reduce(image, pose)
        if not self._mosaic.tiles or image.dtype != self._style.dtype:
            self._levels = Levels.of([frame.image])
        self._style = Style.of(image)
        tile = self._mosaic.tile(pose, frame.size)
        if not pose.status.aligned:  # Nothing can be said of it, so none of it is foreground.
            backdrop = self._backdrop(tile, tile.subspace.picture, sharp=self._backgrounds)
            return Split(image, pose, self._window, backdrop, np.zeros_like(tile.covered))

        self._mosaic.remember(tile)
        if not self._frozen:
            self._watch_captions(frame, pose)
        look = self._look(frame, pose, tile.grid)
        probes = (self._probes * look.visible.size).astype(np.intp)
        found = detect(tile, look, probes, self._masking.sensitivity, self._min_area(pose, tile))
        dazzled = pose.status is not Status.CUT and is_dazzled(tile, look, probes)
        if flash := dazzled and waited < LONGEST_FLASH:
            found = carried_over(found, tile)
        tile.covered, self._anchor = found.covered, pose.anchor
        sharpen = False
        due = self._clock.unlearned >= _LESSON_INTERVAL or pose.status is Status.CUT
        # A frozen tile never gets used to new light, so its wait must not start over.
        if due and not flash and not (dazzled and self._frozen):
            sharpen = self._clock.lessons % _SHARPEN_EVERY[self._backgrounds] == 0
            self._learn(tile, look, found)
        backdrop = self._backdrop(tile, found.background, sharp=sharpen or self._backgrounds)
        if sharpen:
            backdrop = self._sharpened(backdrop, image, pose, look, found)
        self._detail = backdrop.detail or self._detail
        return Split(image, pose, self._window, backdrop, found.foreground)

    def picture(self) -> Image:
        """The empty scene in the view that was held last; black if nothing was ever aligned."""
        if not self._mosaic.tiles:
            return self._style.black(self._window)
        tile = self._mosaic.tiles[0]
        backdrop = self._backdrop(tile, tile.subspace.picture, sharp=True)
        return backdrop.draw(self._anchor, self._window, self._style)

    def state(self) -> State:
        state = {
            "clock": np.array(astuple(self._clock)),
            "levels": np.array(self._levels),
            "style": np.zeros(self._style.channels, self._style.dtype),
            "anchor": self._anchor,
        }
        state |= nested("captions", self._captions.state()) | nested("atlas", self._mosaic.state())
        return state | nested("detail", self._detail.state() if self._detail else {})

    def restore(self, state: State) -> None:
        self._clock = _Clock(*state["clock"].tolist())
        self._levels = Levels(*state["levels"].tolist())
        self._style = Style(len(state["style"]), state["style"].dtype)
        self._anchor = state["anchor"]
        self._captions.restore(part("captions", state))
        self._mosaic.restore(part("atlas", state))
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
            usable = self._allowed & np.asarray(stretched, np.uint8)
        return look_at(frame, pose.transform, grid, self._levels, usable)

    def _min_area(self, pose: Pose, tile: Tile) -> float:
        """In the tile's pixels."""
        if self._masking.min_area is None:
            return SPECK * math.prod(self._working)
        return self._masking.min_area / stride(pose.transform @ tile.grid.to_scene) ** 2

    def _train_scene(self, samples: list[tuple[Reduced, Pose]]) -> None:
        first = samples[0][1]
        grid = self._mosaic.view(first)
        for frame, pose in samples:
            grid = self._mosaic.grown(grid, first, pose.transform, frame.size)
        looks = [self._look(frame, pose, grid) for frame, pose in samples]
        rng = np.random.default_rng(self._seed)
        self._mosaic.remember(trained_tile(grid, looks, self._rank, rng))
        self._anchor = first.anchor

    def _learn(self, tile: Tile, look: Look, found: Detection) -> None:
        seconds, absorb_after = self._clock.unlearned, self._masking.absorb_after
        if not self._frozen:
            rng = np.random.default_rng([self._seed, int(self._clock.lessons)])
            learn(tile, look, found, seconds=seconds, absorb_after=absorb_after, rng=rng)
        self._clock.unlearned = 0
        self._clock.lessons += 1

    def _backdrop(self, tile: Tile, planes: Floats, *, sharp: bool) -> Backdrop:
        detail = None
        if sharp and self._working != self._window:
            shrink, grey = self._window.width / self._working.width, self._style.channels == 1
            detail = Detail.laid_on(tile.grid, shrink, self._detail, grey=grey)
        return Backdrop(tile.grid, planes, self._levels, detail)

    def _sharpened(
        self, backdrop: Backdrop, image: Image, pose: Pose, look: Look, found: Detection
    ) -> Backdrop:
        if not (detail := backdrop.detail):
            return backdrop
        hidden = grow(found.changed | found.covered, 2) > 0
        clear = ~hidden & (grow(~look.visible, 1) == 0)
        if self._frozen:  # Training saw no detail, so it is taken once.
            clear &= detail.looks == 0
        else:
            detail = detail.forgetting(hidden)
        small = from_planes(look.planes, self._levels, grey=image.ndim == 2)
        detail = detail.learned(image, pose.transform, small, clear, backdrop.brightness)
        return backdrop._replace(detail=detail)
