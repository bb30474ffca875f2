"""What a job knows of its scene: trained on a sample of the input, or read from a file."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice, tee

from tgrasta_cli.arrays import Image, State, copied, nested, part
from tgrasta_cli.engine.pose import Pose
from tgrasta_cli.engine.storage import restore_tracker, tracker_state
from tgrasta_cli.engine.tracker import Tracker
from tgrasta_cli.jobs.footage import Footage
from tgrasta_cli.jobs.job import Job, Reporter
from tgrasta_cli.jobs.pipeline import Pipeline
from tgrasta_cli.jobs.placement import Placement
from tgrasta_cli.jobs.saved_model import SavedModel, intact
from tgrasta_cli.media.source import Frame
from tgrasta_cli.scene.separator import Separator
from tgrasta_cli.scene.split import Split
from tgrasta_cli.settings import MASK_PIXELS, SAMPLE, SCENE_SAMPLE, Box

_HELD_BYTES = 100 * 2**20  # A larger sample is read twice.
_BATCH_BYTES, _BATCH_FRAMES = 200 * 2**20, 2000  # A batch is held in memory, as pyramids.
_STREAM_BYTES = 2**30  # A stream's sample is held whole, since it cannot be read again.


class Model:
    """A tracker and, where a job needs backgrounds or masks, a separator."""

    def __init__(self, job: Job, footage: Footage, reporter: Reporter) -> None:
        settings = job.settings
        self._footage, self._reporter, self._path = footage, reporter, settings.model
        self._saved = SavedModel.read(settings.model) if settings.model else None
        method = settings.method
        if self._saved and settings.model:
            footage.window = self._saved.window_for(footage, settings.model)
            method = self._saved.method_for(method, settings.model)
        elif job.command == "separate":  # Aligning more finely would not show in a mask.
            footage.window = replace(footage.window, most_pixels=MASK_PIXELS)
        self.tracker = Tracker(
            footage.window, method, ignore=footage.ignore, exact_steps=job.command == "stabilize"
        )
        self.method = replace(method, transform=self.tracker.layout.group)
        learns_scene = job.command in ("train", "separate")
        self._may_be_bare = learns_scene and method.may_be_still and not footage.boxes
        self._separator = None
        if learns_scene or settings.framing.border == "background":
            masks_alone = job.command == "separate" and "background" not in settings.pictures.save
            self._separator = Separator(
                footage.window.size,
                settings.masking,
                rank=method.rank,
                frozen=method.mode == "trained",
                ignore=footage.ignore,
                backgrounds=bool(job.preview) or not masks_alone,
                seed=method.seed,
            )
        self._batch: dict[int, Pose] = {}
        # In a set, --roi marks a typical place. In a video it marks an object in the first frame,
        # which may go too far to be found except from one frame to the next.
        self._follows_object = footage.timed and bool(footage.window.roi)

    @property
    def separator(self) -> Separator:
        assert self._separator
        return self._separator

    def start(self, pipeline: Pipeline, *, within: int | None) -> list[Pose]:
        """Load the model, or train it on frames spread over the first `within`.

        Returns the poses of those frames.
        """
        if self._saved and self._path:
            with intact(self._path):
                self.restore(self._saved.state)
            if self.tracker.bare:
                self._reporter.notice(
                    f"{self._path} is of a bare backdrop with nothing to align on, so the camera "
                    "is taken to be still. Leave out --model to align even so."
                )
            if not self._separator or part("scene", self._saved.state):
                return []
        # A model that learns no more had better have seen all of the input.
        within = within if self.method.mode == "online" else None
        footage, count = self._footage, self._sample_size()

        def sample() -> Iterable[Frame]:
            frames = footage.sample(count, within=within, grey=not self._separator)
            # Far ahead, so that decoding goes on while the first frame has the kernels loaded.
            frames = pipeline.ahead(frames, depth=1 + _HELD_BYTES // footage.frame_bytes)
            total = min(count, footage.source.count or count)
            return self._reporter.progress(frames, "Learning the scene", total)

        holds = self._separator and count * footage.frame_bytes <= _HELD_BYTES
        first_pass, held = tee(sample()) if holds else (sample(), None)
        poses = self._train_tracker(first_pass)
        if self._separator:
            every = math.ceil(len(poses) / (self.method.train_frames or SCENE_SAMPLE)) or 1
            chosen = set(list(poses)[::every])
            frames = (frame for frame in held or sample() if frame.number in chosen)
            self._separator.train((frame.pixels, poses[frame.number]) for frame in frames)
        if self.method.mode == "batch" and not self._follows_object:
            self._batch = poses
        return list(poses.values())

    def start_on(self, frames: Iterable[Frame], pipeline: Pipeline) -> Iterator[Frame]:
        """Like `start`, but train on the first of these very frames, and hand all of them on."""
        held = max(_HELD_BYTES // math.prod(self._footage.size), 1)
        every = 2 if held >= 2 * SAMPLE else 1
        rest, kept = pipeline.ahead(frames, depth=held), deque[Frame]()

        def head() -> Iterator[Frame]:
            # Not `tee`, which would go on holding dozens of frames for the whole pass.
            for frame in islice(rest, min(every * SAMPLE, held)):
                kept.append(frame)
                yield frame

        self._train_tracker(islice(head(), 0, None, every))
        return chain((kept.popleft() for _ in range(len(kept))), rest)

    def place(
        self, frames: Iterable[Frame], checkpoint_due: Callable[[], bool] = lambda: False
    ) -> Iterator[Placement]:
        """Align each frame, and learn from it."""
        for frame in frames:
            pose = self._batch.get(frame.number)
            pose = pose or self.tracker.track(frame.pixels, self._footage.box(frame))
            state = copied(self._tracker_state(trail=True)) if checkpoint_due() else None
            yield Placement(frame, pose.status, pose.transform, pose, state)

    def split(self, placed: Placement) -> Split:
        assert placed.pose
        frame = placed.frame
        return self.separator.split(frame.pixels, placed.pose, self._footage.seconds(frame))

    def with_scene(self, state: State | None) -> State | None:
        """Complete a placement's state, once its frame has been split."""
        return None if state is None else state | copied(self._scene_state())

    def state(self) -> State:
        """All that is needed to carry on with the next frame."""
        return self._tracker_state(trail=True) | self._scene_state()

    def _scene_state(self) -> State:
        """A job that makes no backgrounds passes on those of the model that it was given."""
        if self._separator:
            return nested("scene", self._separator.state())
        return nested("scene", part("scene", self._saved.state)) if self._saved else {}

    def restore(self, state: State) -> None:
        restore_tracker(self.tracker, part("tracker", state))
        if self._separator and (scene := part("scene", state)):
            self._separator.restore(scene)

    def saved(self) -> SavedModel:
        footage = self._footage
        sizes_vary = footage.sizes_vary or bool(self._saved and self._saved.sizes_vary)
        state = self._tracker_state(trail=False) | self._scene_state()
        return SavedModel(footage.window, footage.size, sizes_vary, self.method, state)

    def _tracker_state(self, *, trail: bool) -> State:
        return nested("tracker", tracker_state(self.tracker, trail=trail))

    def _sample_size(self) -> int:
        if self.method.train_frames:
            return self.method.train_frames
        if self.method.mode == "batch":
            footage, window = self._footage, self._footage.window
            pixels = math.prod(window.size) / 4**window.octaves.start
            most = min(_BATCH_FRAMES, int(_BATCH_BYTES / (2 * pixels)))
            return (
                most
                if footage.source.rewindable
                else min(most, _STREAM_BYTES // footage.frame_bytes)
            )
        return SCENE_SAMPLE if self._separator else SAMPLE

    def _train_tracker(self, frames: Iterable[Frame]) -> dict[int, Pose]:
        footage = self._footage
        if self._saved:  # It only has to say where the sample lies, for the separator.
            frozen = replace(self.method, mode="trained")
            scout = Tracker(footage.window, frozen, ignore=footage.ignore)
            restore_tracker(scout, part("tracker", self._saved.state))
            return {frame.number: scout.track(frame.pixels, footage.box(frame)) for frame in frames}
        numbers = []

        def pictures() -> Iterable[tuple[Image, Box | None]]:
            for frame in frames:
                numbers.append(frame.number)
                yield frame.pixels, footage.box(frame)

        poses = self.tracker.train(
            pictures(), pinned=self._follows_object, may_be_bare=self._may_be_bare
        )
        if self.tracker.bare and self.method.transform != "none":
            self.method = replace(self.method, transform="none")
            self._reporter.notice(
                f"{footage.label} has a bare backdrop with nothing to align on, so its camera is "
                "taken to be still. Give --transform to align it even so."
            )
        return dict(zip(numbers, poses, strict=True))
