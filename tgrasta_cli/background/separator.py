"""Splitting each frame of a scene into background and foreground."""

import math
from collections.abc import Iterable
from dataclasses import astuple, dataclass, replace

import cv2
import numpy as np

from tgrasta_cli.arrays import Flags, Floats, Image, Mask, Matrix, State, nested, part
from tgrasta_cli.background.captions import Captions
from tgrasta_cli.background.detail import Detail
from tgrasta_cli.background.detection import Detection, detect
from tgrasta_cli.background.grid import Grid, Observation, observe
from tgrasta_cli.background.initial import initial_model
from tgrasta_cli.background.light import fit_light
from tgrasta_cli.background.model import Model
from tgrasta_cli.background.params import BackgroundParams
from tgrasta_cli.background.picture import Picture, Style
from tgrasta_cli.background.planes import (
    WHITE,
    Levels,
    Reduced,
    above,
    dilate,
    from_planes,
    reduce,
    stride,
)
from tgrasta_cli.background.split import Split
from tgrasta_cli.background.store import ModelStore, working_size
from tgrasta_cli.background.update import update
from tgrasta_cli.geometry.maps import resizing, size_of
from tgrasta_cli.settings import Masking, Method, Size
from tgrasta_cli.tracking.pose import Pose, Status

_LONGEST_FLASH = 0.5  # Seconds. New light that lasts longer is learned.
_DETAIL_EVERY = {True: 2, False: 25}  # Steps, by whether each frame's background is wanted.


@dataclass(slots=True)
class Progress:
    time: float = math.inf
    waited: float = math.inf  # Seconds since the last step.
    steps: float = 0
    frames: float = 0
    crowded_frames: float = 0  # Those that were mostly foreground.
    unseen: float = 0  # The share of the first background that never showed clearly.


class Separator:
    """Learns the empty scene from aligned frames, and finds what is in front of it.

    Args:
        window: The size of a keyframe.
        masking: The user's choice of what counts as foreground.
        method: The rank and the step rule. In the trained mode, only `train` learns.
        ignore: Frame pixels to leave out.
        backgrounds: Keep each frame's background sharp at full size, and not just `picture`.
        params: Everything else.
    """

    def __init__(
        self,
        window: Size,
        masking: Masking,
        method: Method = Method(),
        *,
        ignore: Flags | None = None,
        backgrounds: bool = True,
        params: BackgroundParams = BackgroundParams(),
    ) -> None:
        self._window, self._working = window, working_size(window)
        self._masking, self._method, self._params = masking, method, params
        self._allowed = None if ignore is None else above(~ignore, 0)
        self._backgrounds, self._learns = backgrounds, method.mode != "trained"
        if not self._learns:  # It would wait for ever to learn new light.
            self._params = replace(params, light_change=math.inf)
        self._store, self.progress = ModelStore(window), Progress()
        self._levels, self._style = Levels(0.0, WHITE), Style(3, np.dtype(np.uint8))
        self._captions = Captions(self._working)
        self._detail: Detail | None = None
        self._anchor: Matrix = np.eye(3)

    def train(self, samples: Iterable[tuple[Image, Pose]]) -> None:
        """Learn the scene from `samples` that are spread over time."""
        kept = []
        for image, pose in samples:
            if pose.status.aligned:
                kept.append((self._reduce(image, pose), pose))
                self._style = Style.of(image)
        if kept:
            self._levels = Levels.of([frame.image for frame, _ in kept])
        for frame, pose in kept:
            self._watch_captions(frame, pose)
        for scene in dict.fromkeys(pose.scene for _, pose in reversed(kept)):
            self._train_scene([(frame, pose) for frame, pose in kept if pose.scene == scene])

    def split(self, image: Image, pose: Pose, time: float) -> Split:
        """Split the next `image`, which lies at `pose` and `time` seconds, and learn from it."""
        progress, params, reduced = self.progress, self._params, self._reduce(image, pose)
        # Time that runs backwards, as when a second file starts, counts as none.
        progress.waited, progress.time = progress.waited + max(time - progress.time, 0), time
        if not self._store.models or image.dtype != self._style.dtype:
            self._levels = Levels.of([reduced.image])
        self._style = Style.of(image)
        model = self._store.model(pose, reduced.size)
        if not pose.status.aligned:  # Nothing can be said of it, so none of it is foreground.
            picture = self._picture(model, model.image, sharp=self._backgrounds)
            return Split(image, pose, self._window, picture, np.zeros_like(model.occupied))

        self._store.select(model)
        if self._learns:
            self._watch_captions(reduced, pose)
        frame = self._observe(reduced, pose, model.grid)
        lit = fit_light(model, frame, params)
        shrink = stride(pose.transform @ model.grid.to_scene)
        found = detect(model, frame, lit, self._masking, shrink, params)
        model.occupied, model.persistence, self._anchor = (
            found.occupied,
            found.persistence,
            pose.anchor,
        )
        progress.frames += 1
        progress.crowded_frames += 2 * cv2.countNonZero(found.occupied) > cv2.countNonZero(
            frame.visible
        )

        sharpen = False
        wait = _LONGEST_FLASH if lit.misfit > params.light_change else params.update_interval
        if pose.status is Status.CUT or progress.waited >= wait:
            sharpen = progress.steps % _DETAIL_EVERY[self._backgrounds] == 0
            seconds = progress.waited if progress.waited < math.inf else params.update_interval
            if self._learns:
                update(model, frame, lit, found, seconds, self._masking, self._method, params)
            progress.waited, progress.steps = 0, progress.steps + 1
        picture = self._picture(model, lit.background, sharp=sharpen or self._backgrounds)
        if sharpen and picture.detail:
            picture = picture._replace(detail=self._sharpened(picture, image, pose, frame, found))
        self._detail = picture.detail or self._detail
        return Split(image, pose, self._window, picture, found.foreground, found.depth)

    def picture(self) -> Image:
        """The empty scene in the last keyframe; black if nothing was ever aligned."""
        if not self._store.models:
            return self._style.black(self._window)
        model = self._store.models[0]
        return self._picture(model, model.image, sharp=True).draw(
            self._anchor, self._window, self._style
        )

    def state(self) -> State:
        state = {
            "progress": np.array(astuple(self.progress), float),
            "levels": np.array(self._levels),
            "style": np.zeros(self._style.channels, self._style.dtype),
            "anchor": self._anchor,
        }
        state |= nested("models", self._store.state()) | nested("captions", self._captions.state())
        return state | nested("detail", self._detail.state() if self._detail else {})

    def restore(self, state: State) -> None:
        self.progress = Progress(*state["progress"].tolist())
        self._levels = Levels(*state["levels"].tolist())
        self._style = Style(len(state["style"]), state["style"].dtype)
        self._anchor = state["anchor"]
        self._captions.restore(part("captions", state))
        self._store.restore(part("models", state))
        detail = part("detail", state)
        self._detail = Detail.restored(detail) if detail else None

    def _reduce(self, image: Image, pose: Pose) -> Reduced:
        return reduce(image, pose.transform @ pose.anchor @ resizing(self._working, self._window))

    def _watch_captions(self, frame: Reduced, pose: Pose) -> None:
        if self._params.captions and frame.size == self._window:
            self._captions.watch(frame, pose, self._levels)

    def _observe(self, frame: Reduced, pose: Pose, grid: Grid) -> Observation:
        usable: Mask = ~self._captions.mask
        if self._allowed is not None:
            stretched = cv2.resize(usable, size_of(self._allowed), interpolation=cv2.INTER_NEAREST)
            usable = self._allowed & np.asarray(stretched, np.uint8)
        return observe(frame, pose.transform, grid, self._levels, usable)

    def _train_scene(self, samples: list[tuple[Reduced, Pose]]) -> None:
        first = samples[0][1]
        grid = self._store.view(first)
        for frame, pose in samples:
            grid = self._store.grown(grid, first, pose.transform, frame.size)
        frames = [self._observe(it, pose, grid) for it, pose in samples]
        model, self.progress.unseen = initial_model(grid, frames, self._method.rank, self._params)
        self._store.select(model)
        self._anchor = first.anchor

    def _picture(self, model: Model, planes: Floats, *, sharp: bool) -> Picture:
        detail = None
        if sharp and self._working != self._window:
            shrink, grey = self._window.width / self._working.width, self._style.channels == 1
            detail = Detail.laid_on(model.grid, shrink, self._detail, grey=grey)
        return Picture(model.grid, planes, self._levels, detail)

    def _sharpened(
        self, picture: Picture, image: Image, pose: Pose, frame: Observation, found: Detection
    ) -> Detail:
        detail, hidden = picture.detail, dilate(found.changed | found.occupied, 2) > 0
        assert detail
        clear = ~hidden & (dilate(~frame.visible, 1) == 0)
        if self._learns:
            detail = detail.forgetting(hidden)
        else:  # Training saw no detail, so it is taken once.
            clear &= detail.frames == 0
        small = from_planes(frame.planes, self._levels, grey=image.ndim == 2)
        return detail.learned(image, pose.transform, small, clear, picture.brightness)
