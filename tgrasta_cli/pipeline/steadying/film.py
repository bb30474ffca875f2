"""Where each frame of a steadied film goes: measured afresh, or as an earlier run stored it."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tgrasta_cli.arrays import Floats
from tgrasta_cli.errors import InputError
from tgrasta_cli.media.mesh_file import Meshes, ShotMesh, mesh_path, read_meshes
from tgrasta_cli.media.source import Frame
from tgrasta_cli.pipeline.footage import Footage, dimensions
from tgrasta_cli.pipeline.job import Reporter
from tgrasta_cli.pipeline.replay import Replay
from tgrasta_cli.pipeline.sample import opening_sample
from tgrasta_cli.pipeline.session import Session
from tgrasta_cli.pipeline.steadying.drawing import Placed
from tgrasta_cli.pipeline.steadying.measuring import Measured, measure
from tgrasta_cli.pipeline.steadying.meshing import find_meshes
from tgrasta_cli.pipeline.threads import Threads
from tgrasta_cli.settings import Settings, Size
from tgrasta_cli.stabilization.params import MeshParams
from tgrasta_cli.stabilization.plan import Plan, Shot, plan_camera


@dataclass(frozen=True, slots=True)
class Film:
    size: Size
    place: Callable[[Iterable[Frame]], Iterator[Placed]]
    meshes: Meshes
    plan: Plan | None = None
    unaligned: bool = False


def measured_film(
    session: Session, footage: Footage, settings: Settings, reporter: Reporter, threads: Threads
) -> Film:
    """Train a new `session`, and read the footage once, or twice if a shot needs a mesh."""
    if settings.model or settings.method.train_frames:
        session.train(threads)
        frames = threads.ahead(footage.frames(grey=True))
    else:
        sample, frames = opening_sample(footage, threads)
        session.train_tracker(sample)
    tracked = reporter.progress(session.align(frames), "Measuring shake", footage.source.count)
    found = measure(tracked, footage, settings)
    pictures = {first: overlay.picture for first, overlay in found.overlays.items()}
    plan = plan_camera(found.trajectory, footage.size, settings.framing, pictures=pictures)

    shifts: dict[int, Floats] = {}
    if wobbling := [
        it for it in plan.shots if it.first in found.wobbling and it.measured.sum() > 2
    ]:
        frames = threads.ahead(footage.frames(grey=True))
        frames = reporter.progress(frames, "Measuring wobble", wobbling[-1].span.stop)
        again = _again(frames, found, footage)
        shifts = find_meshes(
            again,
            wobbling,
            plan.transforms,
            found.overlays,
            footage.ignore,
            settings.framing,
            threads,
            MeshParams(),
        )
    shots, stored = np.empty(len(found.numbers), int), []
    for shot in plan.shots:
        overlay, shots[shot.span] = found.overlays[shot.first], shot.first
        reporter.detail(_account(shot, plan, found, meshed=shot.first in shifts))
        if overlay or shot.first in shifts:
            stored.append(ShotMesh(found.numbers[shot.span], overlay, shifts.get(shot.first)))
    meshes = Meshes(footage.size, stored)

    def place(frames: Iterable[Frame]) -> Iterator[Placed]:
        for index, frame in _again(frames, found, footage):
            status = found.statuses[index]
            placement = meshes.placement(frame.number, plan.transforms[index])
            shot = int(shots[index]) if status.aligned else None
            yield Placed(frame, status, placement, shot, found.trajectory.step(index))

    return Film(footage.size, place, meshes, plan, found.tally.unaligned)


def replayed_film(table: Path, footage: Footage, settings: Settings, reporter: Reporter) -> Film:
    """Reads the footage once all the same: a video's stamp must know of any damage."""
    replay = Replay(table, footage, settings.framing.border)
    meshes = _meshes_beside(table, replay.size, settings)

    def place(frames: Iterable[Frame]) -> Iterator[Placed]:
        for it in replay.align(frames):
            yield Placed(it.frame, it.status, meshes.placement(it.frame.number, it.transform))

    frames = place(footage.frames(grey=True))
    deque(reporter.progress(frames, "Checking", footage.source.count), maxlen=0)
    return Film(replay.size, place, meshes)


def _meshes_beside(table: Path, size: Size, settings: Settings) -> Meshes:
    path, warp = mesh_path(table), settings.framing.warp
    meshes = read_meshes(path) if path.exists() else Meshes(size)
    if meshes.size != size:
        raise InputError(
            f"{path} is for frames of {dimensions(meshes.size)}, but these are "
            f"{dimensions(size)}. Move it away to use the table alone."
        )
    if warp == "mesh" and all(shot.shifts is None for shot in meshes.shots):
        raise InputError(
            f"--warp mesh finds no mesh in {path}, beside the table. "
            "Put that file back, or leave out --warp."
        )
    if warp == "rigid":
        return Meshes(size, [shot._replace(shifts=None) for shot in meshes.shots])
    return meshes


def _again(
    frames: Iterable[Frame], found: Measured, footage: Footage
) -> Iterator[tuple[int, Frame]]:
    """The frames of a later pass, counted from 0, which must be those that the first one saw."""
    count, index = len(found.numbers), -1
    for index, frame in enumerate(frames):
        if index >= count:
            break
        yield index, frame
    if index != count - 1:
        raise footage.changed()


def _account(shot: Shot, plan: Plan, found: Measured, *, meshed: bool) -> str:
    overlay = found.overlays[shot.first]
    view = np.median(np.linalg.det(plan.transforms[shot.span, :2, :2])) if meshed else shot.view
    notes = [
        *(["with a mesh"] if meshed else []),
        *([f"{dimensions(overlay.size)} within bars"] if overlay.size != overlay.frame else []),
        *(f"a caption at {caption.x},{caption.y}" for caption in overlay.captions),
    ]
    return (
        f"Frames {shot.first + 1} to {shot.span.stop}: {', '.join([shot.motion, *notes])}, "
        f"keeping {view:.0%} of the view"
    )
