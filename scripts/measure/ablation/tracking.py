"""The tracker's cases: generated scenes, real clips and the paper's image sets."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice, pairwise
from pathlib import Path

import cv2
import numpy as np

from measure.ablation.scenes import SCENES
from measure.ablation.variants import Case, Figures
from measure.files import pictures
from measure.peers.opencv import FeatureTracker
from measure.protocols import DIGITS, DUMMY, GORE, Protocol
from measure.scores import alignment_errors, beyond_rank, probes
from tgrasta_cli.arrays import Image, Matrix
from tgrasta_cli.geometry.maps import apply, size_of
from tgrasta_cli.media.arrays import ArraySource
from tgrasta_cli.media.inputs import open_source
from tgrasta_cli.media.source import Source
from tgrasta_cli.pipeline.aligned import Aligned
from tgrasta_cli.pipeline.footage import Footage
from tgrasta_cli.pipeline.job import Silent
from tgrasta_cli.pipeline.session import Session
from tgrasta_cli.pipeline.threads import Threads
from tgrasta_cli.settings import Command, Framing, Method, Selection, Settings, Size
from tgrasta_cli.stabilization.params import StabilizationParams
from tgrasta_cli.stabilization.plan import Plan, plan_camera
from tgrasta_cli.stabilization.trajectory import Trajectory
from tgrasta_cli.tracking.params import TrackingParams

_FRAMES = 100  # Of each real clip.
FPS = 30
_QUICK = StabilizationParams(optimize_path=False)
_FIXED = ("sbi/", "cdnet/canoe", "cdnet/highway", "cdnet/office", "files/with_data_streams")
# The ucsd set is left out: on water and smoke, feature tracking gives no motion to judge by.
_CLIPS = (
    *("cdnet/*/input", "sbi/*/input", "davis/*/input"),
    *("paper/hall", "moving/*", "rough/*", "files/with_data_streams.mp4", "files/shop.avi"),
)


class Clip:
    """The start of a real clip. Feature tracking gives the motion that a plan has to undo."""

    def __init__(self, path: Path, *, fixed: bool) -> None:
        colour = islice(pictures(path), _FRAMES)
        self._frames = [cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY) for picture in colour]
        self.size, self._fixed = size_of(self._frames[0]), fixed
        pairs = pairwise(self._frames)
        self._steps = np.array([np.eye(3) if fixed else _step(*pair) for pair in pairs])

    def track(self, params: TrackingParams) -> tuple[Trajectory, Figures]:
        trajectory = Trajectory()
        results = _align("stabilize", ArraySource(self._frames, FPS), Settings(), params)
        for index, result in enumerate(results):
            assert result.pose
            trajectory.append(result.pose, index / FPS)
        figures = {"lost": _lost(results)}
        if self._fixed:
            found = np.array([result.transform for result in results])
            figures["false motion px"] = alignment_errors(np.eye(3), found, self.size).mean()
        return trajectory, figures

    def judge(self, plan: Plan) -> Figures:
        return judge(plan, self._steps, self.size)


def judge(plan: Plan, steps: Matrix, size: Size) -> Figures:
    """The output's change of velocity and its crop, given the input's true `steps`."""
    seen = np.linalg.inv(plan.transforms[1:]) @ steps @ plan.transforms[:-1]
    judder = np.linalg.norm(np.diff(apply(seen, probes(size)), axis=0), axis=-1).mean()
    return {"judder px": judder, "cropped": 1 - np.linalg.det(plan.transforms[:, :2, :2]).mean()}


def clips(data: Path) -> dict[str, Callable[[], Clip]]:
    paths = (path for pattern in _CLIPS for path in sorted(data.glob(pattern)))
    named = {path.relative_to(data).as_posix().removesuffix("/input"): path for path in paths}
    return {
        name: partial(Clip, path, fixed=name.startswith(_FIXED)) for name, path in named.items()
    }


def cases(data: Path) -> dict[str, Case]:
    found: dict[str, Case] = {name: partial(_generated, name, data) for name in SCENES}
    found |= {name: partial(_real, load) for name, load in clips(data).items()}
    sets = (protocol for protocol in (DUMMY, DIGITS, GORE) if (data / protocol.folder).is_dir())
    return found | {protocol.folder: partial(_image_set, protocol, data) for protocol in sets}


def _generated(name: str, data: Path) -> Callable[[TrackingParams], Figures]:
    frames, truth, roi = SCENES[name](data)
    settings, size = Settings(selection=Selection(roi=roi)), size_of(frames[0])
    # Only `stabilize` measures exact steps, and only `separate` looks for a lack of texture.
    command: Command = "stabilize" if "passing" in name else "separate"
    known = ~np.isnan(truth[:, 0, 0])

    def measure(params: TrackingParams) -> Figures:
        results = _align(command, ArraySource(iter(frames), FPS), settings, params)
        found = np.array([result.transform for result in results])
        errors = alignment_errors(
            truth[known], found[known], Size(*map(int, roi[2:])) if roi else size
        )
        figures = {"error px": errors.mean(), "lost": _lost(results)}
        if command == "stabilize":
            steps = np.array([result.pose.step for result in results[1:] if result.pose])
            missed = apply(steps @ truth[:-1], probes(size)) - apply(truth[1:], probes(size))
            figures["step error px"] = np.linalg.norm(missed, axis=-1).mean()
        return figures

    return measure


def _real(load: Callable[[], Clip]) -> Callable[[TrackingParams], Figures]:
    clip = load()

    def measure(params: TrackingParams) -> Figures:
        trajectory, figures = clip.track(params)
        return figures | clip.judge(plan_camera(trajectory, clip.size, Framing(), _QUICK))

    return measure


def _image_set(protocol: Protocol, data: Path) -> Callable[[TrackingParams], Figures]:
    method = Method(transform=protocol.transform, rank=protocol.rank, mode="batch")
    settings = Settings(method=method, selection=Selection(roi=protocol.window))

    def measure(params: TrackingParams) -> Figures:
        results = _align("align", open_source((str(data / protocol.folder),)), settings, params)
        aligned = [result.render(protocol.size, "replicate") for result in results]
        return {"beyond rank": beyond_rank(aligned, protocol.rank), "lost": _lost(results)}

    return measure


def _align(
    command: Command, source: Source, settings: Settings, params: TrackingParams
) -> list[Aligned]:
    footage = Footage(source, settings.selection)
    session = Session(command, footage, settings, Silent(), tracking=params)
    session.train(Threads(1, footage.frame_bytes))
    return list(session.align(footage.frames()))


def _step(before: Image, after: Image) -> Matrix:
    return FeatureTracker(before).locate(after)


def _lost(results: Sequence[Aligned]) -> float:
    return float(np.mean([result.status in ("failed", "cut") for result in results]))
