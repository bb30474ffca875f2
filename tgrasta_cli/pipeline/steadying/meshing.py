"""The pass of `stabilize` that measures the wobble that the planned path leaves."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice

import numpy as np

from tgrasta_cli.arrays import Flags, Floats, Image, Matrix
from tgrasta_cli.geometry.maps import translation
from tgrasta_cli.media.source import Frame
from tgrasta_cli.pipeline.threads import Threads
from tgrasta_cli.settings import Framing
from tgrasta_cli.stabilization.mesh import contained, interval_weights, steadying_shifts
from tgrasta_cli.stabilization.overlay import Overlay
from tgrasta_cli.stabilization.params import MeshParams
from tgrasta_cli.stabilization.placement import in_frames, within_bars
from tgrasta_cli.stabilization.plan import Shot
from tgrasta_cli.stabilization.timing import fill_gaps
from tgrasta_cli.stabilization.wobble import WobbleMeter

_View = tuple[Image, Image]


def find_meshes(
    frames: Iterator[tuple[int, Frame]],
    shots: Sequence[Shot],
    transforms: Matrix,
    overlays: Mapping[int, Overlay],
    ignore: Flags | None,
    framing: Framing,
    threads: Threads,
    params: MeshParams,
) -> dict[int, Floats]:
    """The shifts of each of the `shots`, by its first frame. The `transforms` gain its zoom."""
    meshes, read = {}, 0
    for shot in shots:
        overlay, times = overlays[shot.first], shot.times[shot.measured]
        own = islice(frames, shot.first - read, shot.span.stop - read)
        read = shot.span.stop
        placed = (
            (frame.pixels, transforms[index] @ translation(*overlay.picture[:2]))
            for index, frame in own
            if shot.measured[index - shot.first]
        )
        covered = overlay.covered() if overlay else None
        hidden = covered if ignore is None else ignore if covered is None else covered | ignore
        wobble = _wobble(
            placed,
            interval_weights(times).tolist(),
            WobbleMeter(overlay.size, params),
            hidden,
            threads,
        )
        shifts = steadying_shifts(wobble, times, overlay.size, framing.smoothing, params)
        meshes[shot.first] = shifts = np.asarray(fill_gaps(shifts, times, shot.times), np.float32)
        if framing.crop == "auto":
            zoomed = contained(
                within_bars(transforms[shot.span], overlay), shifts, overlay.size, params
            )
            transforms[shot.span] = in_frames(zoomed, overlay)
    return meshes


def _wobble(
    placed: Iterable[tuple[Image, Matrix]],
    weights: Sequence[Sequence[float]],
    meter: WobbleMeter,
    hidden: Flags | None,
    threads: Threads,
) -> Floats:
    """In output pixels, at each of the frames but the first and the last."""
    triples = _in_threes(meter.view(*frame, hidden) for frame in placed)
    fits = threads.map(lambda it: meter.measure(*it), zip(triples, weights, strict=True))
    wobble = np.fromiter((fit.nodes for fit in fits), (np.float32, (*meter.fit.shape, 2)))
    wobble *= meter.to_output.diagonal()[:2]
    return wobble


def _in_threes(views: Iterable[_View]) -> Iterator[Sequence[_View]]:
    latest: deque[_View] = deque(maxlen=3)
    for view in views:
        latest.append(view)
        if len(latest) == 3:
            yield tuple(latest)
