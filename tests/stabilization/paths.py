"""Generated camera paths, and the plans for them."""

import cv2
import numpy as np

from tgrasta_cli.settings import Framing, Size
from tgrasta_cli.stabilization.plan import plan_camera
from tgrasta_cli.stabilization.trajectory import Trajectory
from tgrasta_cli.tracking.pose import Pose, Status

SIZE = Size(640, 360)
FPS = 30


def shake(count, shift=6.0, degrees=0.5, seed=0):
    """Rows of x, y and angle, uniform and independent."""
    return np.random.default_rng(seed).uniform(-1, 1, (count, 3)) * [shift, shift, degrees]


def pan(count, speed=4.0):
    return np.outer(np.arange(count), [speed, 0, 0])


def placed(path, size=SIZE):
    """The scene-to-frame matrices of a camera at each x, y and angle."""
    centre = (size.width - 1) / 2, (size.height - 1) / 2
    return np.array(
        [
            np.vstack([cv2.getRotationMatrix2D(centre, angle, 1), [0, 0, 1]])
            @ [[1, 0, -x], [0, 1, -y], [0, 0, 1]]
            for x, y, angle in path
        ]
    )


def tracked(places, times=None, statuses=None):
    """What a faultless tracker reports. `statuses` holds those of frames that are not ok."""
    times = np.arange(len(places)) / FPS if times is None else times
    trajectory, last, scene = Trajectory(), None, 0
    for index, (place, time) in enumerate(zip(places, times, strict=True)):
        status, step = (statuses or {}).get(index, Status.OK), np.eye(3)
        scene += status in (Status.CUT, Status.MOVED)
        if status.aligned:
            if last is not None and status is not Status.CUT:
                step = place @ np.linalg.inv(last)
            last = place
        transform = np.eye(3) if last is None else last
        trajectory.append(Pose(transform, step, status, 1.0, scene, scene, np.eye(3)), time)
    return trajectory


def planned(places, times=None, statuses=None, size=SIZE, **framing):
    return plan_camera(tracked(places, times, statuses), size, Framing(**framing))
