"""The commands, as functions."""

from collections.abc import Callable, Iterator
from functools import partial

import cv2

from tgrasta_cli.api.model import Model, PathLike
from tgrasta_cli.api.results import AlignedFrame, SeparatedFrame
from tgrasta_cli.api.run import Frames, Ignored, Region, Run
from tgrasta_cli.arrays import Image
from tgrasta_cli.errors import InputError, UsageError
from tgrasta_cli.geometry import warp as warping
from tgrasta_cli.geometry.mesh import Mapping
from tgrasta_cli.pipeline.job import Silent
from tgrasta_cli.settings import (
    Border,
    Crop,
    Detect,
    Framing,
    Group,
    Masking,
    Method,
    Motion,
    Settings,
    Size,
    Warp,
)


def align(
    frames: Frames,
    *,
    roi: Region = None,
    ignore: Ignored = None,
    model: Model | PathLike | None = None,
    transform: Group | None = None,
    rank: int | None = None,
    seed: int = 0,
) -> Iterator[AlignedFrame]:
    """Line frames up with each other.

    Args:
        frames: The path of a video, stack or folder, or arrays of one shape: grey (H×W), BGR or
            BGRA, as uint8, uint16 or floating point. The scene is learned from a sample across
            them, or from an iterator's first.
        roi: (x, y, width, height) of a window to hold still. The rest is left out.
        ignore: What to leave out: where an H×W array is not 0, or a picture file is white.
        model: A scene to start from, or its file.
        transform: How far a frame may be moved and bent. None chooses by the frames' size.
        rank: How many ways the background may vary. Higher fits more kinds of light, and is
            slower. None chooses from the sample.
        seed: The same seed and frames give the same results.
    """
    settings = Settings(method=Method(transform=transform, rank=rank, seed=seed))
    if not (run := Run.open("align", frames, settings, roi=roi, ignore=ignore, model=model)):
        return iter(())
    run.session.train(run.threads)
    size = run.footage.window.size
    return run.then_warn(
        AlignedFrame(it.frame, it.transform, it.status, partial(it.render, size))
        for it in run.session.align(run.footage.frames())
    )


def separate(
    frames: Frames,
    *,
    fps: float | None = None,
    detect: Detect = "auto",
    sensitivity: float = Masking().sensitivity,
    absorb_after: float = Masking().absorb_after,
    min_area: int | None = None,
    roi: Region = None,
    ignore: Ignored = None,
    model: Model | PathLike | None = None,
    transform: Group | None = None,
    rank: int | None = None,
    seed: int = 0,
) -> Iterator[SeparatedFrame]:
    """Align frames, and split each into background and foreground.

    Args:
        frames, roi, ignore, model, transform, rank, seed: As for `align`.
        fps: Frames a second, for arrays and images. None is 25.
        detect: "appearance" or "motion", or "auto" to choose for each shot.
        sensitivity: Above 1 finds fainter things; below 1 gives fewer false alarms.
        absorb_after: Seconds after which something that stays still becomes background.
        min_area: Things of fewer pixels are passed over. None scales with the frame.
    """
    settings = Settings(
        method=Method(transform=transform, rank=rank, seed=seed),
        masking=Masking(
            detect=detect, sensitivity=sensitivity, absorb_after=absorb_after, min_area=min_area
        ),
    )
    run = Run.open("separate", frames, settings, fps=fps, roi=roi, ignore=ignore, model=model)
    if not run:
        return iter(())
    run.session.train(run.threads)
    results = run.session.separate(run.session.align(run.footage.frames()), run.threads)
    return run.then_warn(SeparatedFrame(it.frame, it.split) for it in results if it.split)


def stabilize(
    frames: Frames,
    *,
    fps: float | None = None,
    motion: Motion = "auto",
    smoothing: float = Framing().smoothing,
    warp: Warp | None = None,
    crop: Crop = "auto",
    border: Border = "black",
    roi: Region = None,
    ignore: Ignored = None,
    model: Model | PathLike | None = None,
    transform: Group | None = None,
    rank: int | None = None,
    seed: int = 0,
) -> Iterator[AlignedFrame]:
    """Steady a shaky film. The call measures all of it, and the results read it again.

    Args:
        frames: As for `align`, but not an iterator.
        fps, ignore, model, transform, rank, seed: As for `separate`.
        motion: "lock" holds one view, "smooth" follows the camera, and "auto" chooses by shot.
        smoothing: Seconds. Quicker movement is shake. Longer is steadier, and crops more.
        warp: "rigid" moves each frame whole, and "mesh" also removes wobble. None is "auto", or
            "rigid" if a `transform` is named.
        crop: "auto" cuts away the edges that shake uncovers, and "none" keeps them.
        border: What fills those edges: "black", "replicate" or "background".
        roi: (x, y, width, height) of a window to hold still. The whole frame is kept.
    """
    # Not at the top: they load PyAV and SciPy, which the other functions seldom need.
    from tgrasta_cli.pipeline.steadying.drawing import draw
    from tgrasta_cli.pipeline.steadying.film import measured_film

    if crop not in ("auto", "none"):
        raise UsageError(f"crop must be one of auto, none, not {crop!r}.")
    settings = Settings(
        method=Method(transform=transform, rank=rank, seed=seed),
        framing=Framing(motion=motion, smoothing=smoothing, warp=warp, crop=crop, border=border),
    )
    run = Run.open("stabilize", frames, settings, fps=fps, roi=roi, ignore=ignore, model=model)
    if not run:
        return iter(())
    footage = run.footage
    if not footage.source.rewindable:
        raise InputError("stabilize reads its frames twice. Give it a list, an array or a file.")
    film = measured_film(run.session, footage, run.settings, Silent(), run.threads)
    placed = film.place(footage.frames())
    drawn = draw(placed, partial(_deferred, film.size), border, footage, run.threads)
    results = (AlignedFrame(it.frame, it.placement.transform, it.status, to) for it, to in drawn)
    return run.then_warn(results, *(film.plan.warnings if film.plan else ()))


def train(
    frames: Frames,
    *,
    roi: Region = None,
    ignore: Ignored = None,
    transform: Group | None = None,
    rank: int | None = None,
    seed: int = 0,
) -> Model:
    """Learn a scene or an object from a sample of the frames. The arguments are as for `align`."""
    settings = Settings(method=Method(transform=transform, rank=rank, seed=seed))
    run = Run.open("train", frames, settings, roi=roi, ignore=ignore)
    poses = list(run.then_warn(run.session.train(run.threads))) if run else []
    if not (run and any(pose.status.aligned for pose in poses)):
        raise InputError("The frames show nothing to learn. Check them, and any roi and ignore.")
    return Model(run.session.model())


def _deferred(size: Size, scene: Image, mapping: Mapping | None, edge: str) -> Callable[[], Image]:
    """What draws a steadied picture, if it is ever asked for."""
    if mapping is None:
        return scene.copy
    mode = cv2.BORDER_REPLICATE if edge == "replicate" else cv2.BORDER_CONSTANT
    return partial(warping.warp, scene, mapping, size, border=mode)
