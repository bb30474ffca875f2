"""The planner's cases: the real clips' trajectories, and generated paths that they lack."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from measure.ablation.tracking import FPS, Clip, clips, judge
from measure.ablation.variants import Case, Figures
from measure.footage import Camera
from tgrasta_cli.arrays import Doubles
from tgrasta_cli.geometry.maps import translation
from tgrasta_cli.settings import Framing, Size
from tgrasta_cli.stabilization.params import StabilizationParams
from tgrasta_cli.stabilization.plan import plan_camera
from tgrasta_cli.stabilization.trajectory import Trajectory
from tgrasta_cli.tracking.params import TrackingParams
from tgrasta_cli.tracking.pose import Pose, Status

_SIZE = Size(640, 360)
_FRAMES = np.arange(450)
_EVEN = _FRAMES / FPS
# The shake in pixels, the camera's course across, and the timestamps.
_PATHS: dict[str, tuple[float, Doubles, Doubles]] = {
    "bump": (2, 60.0 * (_FRAMES == 200), _EVEN),
    "bump in a pan": (2, 4 * _FRAMES + 60.0 * (_FRAMES == 200), _EVEN),
    "quick pan": (1, 640 * np.cos(np.interp(_FRAMES, [200, 224], [0, np.pi])), _EVEN),
    "mount that settles": (10, np.interp(_FRAMES, [100, 250], [0, 25]), _EVEN),
    "shake to one side": (0, 18.0 * (_FRAMES % 3 == 0), _EVEN),
    "tripod": (0.1, 0.0 * _FRAMES, _EVEN),
    "garbled timestamps": (1, 8.0 * _FRAMES, _EVEN + 0.8 / FPS * (_FRAMES % 40 == 5)),
}


def cases(data: Path) -> dict[str, Case]:
    found: dict[str, Case] = {name: partial(_generated, *path) for name, path in _PATHS.items()}
    return found | {name: partial(_real, load) for name, load in clips(data).items()}


def _generated(
    shake: float, course: Doubles, times: Doubles
) -> Callable[[StabilizationParams], Figures]:
    places = Camera(_SIZE, len(course), shake, shake / 20).truth
    places = places @ np.array([translation(-x, 0) for x in course])
    steps, trajectory = places[1:] @ np.linalg.inv(places[:-1]), Trajectory()
    for place, step, time in zip(places, [np.eye(3), *steps], times, strict=True):
        trajectory.append(Pose(place, step, Status.OK, 1.0, 0, 0, np.eye(3)), time)
    return lambda params: judge(plan_camera(trajectory, _SIZE, Framing(), params), steps, _SIZE)


def _real(load: Callable[[], Clip]) -> Callable[[StabilizationParams], Figures]:
    clip = load()
    trajectory, _ = clip.track(TrackingParams())
    return lambda params: clip.judge(plan_camera(trajectory, clip.size, Framing(), params))
