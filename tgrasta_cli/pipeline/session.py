"""The one way from frames to results, for the commands and the Python API alike."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from tgrasta_cli.arrays import Image, State, copied, nested, part
from tgrasta_cli.background.separator import Separator
from tgrasta_cli.media.source import Frame
from tgrasta_cli.pipeline.aligned import Aligned
from tgrasta_cli.pipeline.detection import Detector
from tgrasta_cli.pipeline.footage import Footage
from tgrasta_cli.pipeline.job import Reporter
from tgrasta_cli.pipeline.sample import BACKGROUND_SAMPLE, HELD_BYTES, sample_size, twice
from tgrasta_cli.pipeline.saved_model import SavedModel, intact
from tgrasta_cli.pipeline.threads import Threads
from tgrasta_cli.settings import MASK_PIXELS, Box, Command, Settings
from tgrasta_cli.tracking.cuts import track_across_cuts
from tgrasta_cli.tracking.params import TrackingParams
from tgrasta_cli.tracking.pose import Pose
from tgrasta_cli.tracking.storage import restore_tracker, tracker_state
from tgrasta_cli.tracking.tracker import Tracker

# The frames of a video over which each command spreads its sample. In 500, most things move.
SPAN: dict[Command, int] = {"stabilize": 48, "align": 200, "separate": 500}


class Session:
    """A tracker and, where backgrounds or masks are needed, a detector behind it.

    Call `train` or `restore`, and then pass the frames through `align` and `separate`.

    Args:
        command: What the results are for.
        footage: The input. Its window is set here, from any model.
        settings: The user's options.
        reporter: Takes progress and notices.
        backgrounds: Whether each frame's background will be drawn.
        saved: The settings' model, if it is already in memory.
        tracking: The tracker's parameters.
    """

    def __init__(
        self,
        command: Command,
        footage: Footage,
        settings: Settings,
        reporter: Reporter,
        *,
        backgrounds: bool = True,
        saved: SavedModel | None = None,
        tracking: TrackingParams = TrackingParams(),
    ) -> None:
        self._command, self._footage, self._reporter = command, footage, reporter
        method, self._path = settings.method, str(settings.model)
        self._saved = saved or (SavedModel.read(settings.model) if settings.model else None)
        if self._saved:
            footage.window = self._saved.window_for(footage, self._path)
            method = self._saved.method_for(method, self._path)
        elif command == "separate":  # Aligning more finely would not show in a mask.
            footage.window = replace(footage.window, most_pixels=MASK_PIXELS)
        window, ignore, exact = footage.window, footage.ignore, command == "stabilize"
        # `align` is for the last fraction of a pixel, and so is a --transform.
        still = command != "align" and settings.method.may_be_still
        self.tracker = Tracker(
            window,
            method,
            ignore=ignore,
            exact_steps=exact,
            may_be_still=still,
            dense=command == "align",
            params=tracking,
        )
        self.method = replace(method, transform=self.tracker.layout.group)
        needs_background = command in ("train", "separate")
        # A model without texture must not decide for this input, which is judged afresh.
        check = needs_background or bool(self._saved and self._saved.textureless)
        self._may_be_textureless = check and method.may_be_still and not footage.boxes
        self.separator, self.detector, masking = None, None, settings.masking
        if needs_background or (command == "align" and settings.framing.border == "background"):
            self.separator = Separator(
                window.size, masking, method, ignore=ignore, backgrounds=backgrounds
            )
            # A window, a batch and a scene that is to stay as trained all ask for a picture.
            whole = not (window.roi or window.scaled) and method.mode == "online"
            free = command == "separate" and whole and method.transform != "none"
            # Motion is judged on seconds of frames, for which a live run cannot wait.
            if masking.detect == "auto" and (settings.live or not free):
                masking = replace(masking, detect="appearance")
            self.detector = Detector(footage, self.separator, masking, backgrounds=backgrounds)
        self._batch: dict[int, Pose] = {}
        # In a set, --roi marks a typical place. In a video it marks an object in the first frame,
        # which may go too far to be found except from one frame to the next.
        self._follows_object = footage.timed and bool(window.roi)

    def train(self, threads: Threads) -> list[Pose]:
        """Load any model, and learn what it lacks from a sample. Returns the sample's poses."""
        footage, separator = self._footage, self.separator
        if self._saved:
            with intact(self._path):
                self.restore(self._saved.state)
            separator = None if part("scene", self._saved.state) else separator
            if not (separator or self._saved.textureless):
                return []
        # A set of images, or a model that will learn no more, is sampled from end to end.
        whole = self.method.mode != "online" or (self._command == "align" and not footage.timed)
        within = None if whole else SPAN.get(self._command)
        count = sample_size(footage, self.method, for_background=bool(separator))

        def sample() -> Iterable[Frame]:
            frames = footage.sample(count, within=within, grey=not separator)
            # Far ahead, so that decoding goes on while the first frame has the kernels loaded.
            frames = threads.ahead(frames, depth=1 + HELD_BYTES // footage.frame_bytes)
            total = min(count, footage.source.count or count)
            return self._reporter.progress(frames, "Learning the scene", total)

        holds = separator and count * footage.frame_bytes <= HELD_BYTES
        first_pass, held = twice(sample()) if holds else (sample(), None)
        poses = self.train_tracker(first_pass)
        if separator and self.detector:
            still = any(it.reference.still for it in self.tracker.store.keyframes)
            self.detector.expect(list(poses.values()), still=still, whole=len(poses) < count)
            every = math.ceil(len(poses) / (self.method.train_frames or BACKGROUND_SAMPLE)) or 1
            chosen = set(list(poses)[::every])
            frames = (frame for frame in held or sample() if frame.number in chosen)
            separator.train((frame.pixels, poses[frame.number]) for frame in frames)
        if self.method.mode == "batch" and not self._follows_object:
            self._batch = poses
        return list(poses.values())

    def train_tracker(self, frames: Iterable[Frame]) -> dict[int, Pose]:
        """Train the tracker alone on `frames`, and give their poses by frame number."""
        footage = self._footage
        if self._saved and not self._saved.textureless:
            # A frozen copy only has to say where they lie, for the separator.
            copy = Tracker(
                footage.window, replace(self.method, mode="trained"), ignore=footage.ignore
            )
            restore_tracker(copy, part("tracker", self._saved.state))
            return {frame.number: copy.track(frame.pixels, footage.box(frame)) for frame in frames}
        numbers = []

        def pictures() -> Iterable[tuple[Image, Box | None]]:
            for frame in frames:
                numbers.append(frame.number)
                yield frame.pixels, footage.box(frame)

        poses = self.tracker.train(
            pictures(), pinned=self._follows_object, may_be_textureless=self._may_be_textureless
        )
        if self.tracker.textureless and self.method.transform != "none":
            self.method = replace(self.method, transform="none")
            footage.source.warnings.append(
                f"{footage.label} has no texture to align on, so its camera is taken to be still. "
                "Give --transform to align it even so."
            )
        return dict(zip(numbers, poses, strict=True))

    def align(
        self, frames: Iterable[Frame], checkpoint_due: Callable[[], bool] = lambda: False
    ) -> Iterator[Aligned]:
        """Align each frame, and learn from it. One for which a checkpoint is due has the state."""

        def track(frame: Frame) -> Pose:
            pose = self._batch.get(frame.number)
            return pose or self.tracker.track(frame.pixels, self._footage.box(frame))

        for frame, pose, latest in track_across_cuts(frames, track):
            due = latest and checkpoint_due()
            state = copied(self._tracker_state(history=True)) if due else None
            yield Aligned(frame, pose.status, pose.transform, pose, state=state)

    def separate(self, frames: Iterable[Aligned], threads: Threads) -> Iterator[Aligned]:
        """Add each frame's background and mask, if this session makes them."""
        if self.detector:
            frames = self.detector.split(frames, threads)
        for aligned in frames:
            state = aligned.state and aligned.state | copied(self._background_state(history=True))
            yield replace(aligned, state=state)

    def state(self, *, history: bool = True) -> State:
        """What has been learned. With its `history`, a session carries on from the next frame."""
        return self._tracker_state(history=history) | self._background_state(history=history)

    def restore(self, state: State) -> None:
        restore_tracker(self.tracker, part("tracker", state))
        if self.detector and (background := part("scene", state)):
            self.detector.restore(background)

    def model(self) -> SavedModel:
        footage, state = self._footage, self.state(history=False)
        sizes_vary = footage.sizes_vary or bool(self._saved and self._saved.sizes_vary)
        return SavedModel(footage.window, footage.size, sizes_vary, self.method, state)

    def _tracker_state(self, *, history: bool) -> State:
        return nested("tracker", tracker_state(self.tracker, history=history))

    def _background_state(self, *, history: bool) -> State:
        """A session that makes no backgrounds passes on those of the model that it was given."""
        if self.detector:
            return nested("scene", self.detector.state(history=history))
        return nested("scene", part("scene", self._saved.state)) if self._saved else {}
