"""The first pass of `stabilize`: the camera's path, each shot's overlay, and whether it wobbles."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from tgrasta_cli.arrays import Matrix
from tgrasta_cli.geometry.maps import onto_box
from tgrasta_cli.pipeline.aligned import Aligned
from tgrasta_cli.pipeline.footage import Footage
from tgrasta_cli.pipeline.tally import Tally
from tgrasta_cli.settings import Box, Settings, Warp
from tgrasta_cli.stabilization.greys import change_between
from tgrasta_cli.stabilization.overlay import Overlay, OverlayFinder
from tgrasta_cli.stabilization.params import MeshParams, OverlayParams
from tgrasta_cli.stabilization.trajectory import Trajectory
from tgrasta_cli.stabilization.wobble import WobbleMeter, WobbleProbe
from tgrasta_cli.tracking.pose import Status


@dataclass(frozen=True, slots=True)
class Measured:
    trajectory: Trajectory
    numbers: list[int]
    statuses: list[Status]
    overlays: dict[int, Overlay]  # By each shot's first frame, counted from 0,
    wobbling: set[int]  # as are the shots that get a mesh.
    tally: Tally


def measure(frames: Iterable[Aligned], footage: Footage, settings: Settings) -> Measured:
    found, size, roi = (
        Measured(Trajectory(), [], [], {}, set(), Tally()),
        footage.size,
        footage.window.roi,
    )
    trajectory, warp, meter = (
        found.trajectory,
        _warp(settings, footage),
        WobbleMeter(size, MeshParams()),
    )
    # The planner frames the whole picture, wherever the window that was tracked lies in it.
    to_window: Matrix = np.linalg.inv(onto_box(footage.window.size, roi or Box(0, 0, *size)))

    def begin_shot() -> tuple[int, OverlayFinder, WobbleProbe]:
        # Beside an object that is held still, a resting scene would pass for a caption.
        finder = OverlayFinder(size, captions=not roi, params=OverlayParams())
        return trajectory.shot_start, finder, WobbleProbe(meter, footage.ignore, MeshParams())

    def end_shot() -> None:
        found.overlays[first] = finder.overlay()
        if warp == "mesh" or probe.helps:
            found.wobbling.add(first)

    first, finder, probe = begin_shot()
    earlier = None
    for aligned in frames:
        pose, pixels = aligned.pose, aligned.frame.pixels
        assert pose
        change = 0 if earlier is None else change_between(earlier, pixels)
        placed = replace(pose, transform=pose.transform @ to_window)
        trajectory.append(placed, footage.seconds(aligned.frame), change)
        found.numbers.append(aligned.frame.number)
        found.statuses.append(pose.status)
        found.tally.add(pose.status)
        if trajectory.shot_start != first:
            end_shot()
            first, finder, probe = begin_shot()
        if pose.status.aligned:
            finder.add(pixels, pose.step)
            if warp == "auto":
                probe.add(pixels, pose.step)
        earlier = pixels
    end_shot()
    return found


def _warp(settings: Settings, footage: Footage) -> Warp:
    """Whoever names a transform, or an object to hold, has said how frames are to move."""
    told = settings.method.transform or footage.window.roi
    return settings.framing.warp or ("rigid" if told else "auto")
