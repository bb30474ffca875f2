"""The cases of the mesh and of the filled edges: the start of each hand-held clip."""

from collections.abc import Callable
from functools import partial
from itertools import accumulate, islice, pairwise
from pathlib import Path

import cv2
import numpy as np

from measure.ablation.variants import Case, Figures
from measure.files import pictures
from measure.peers.opencv import FeatureTracker
from measure.watching import wobble
from tgrasta_cli.arrays import Image
from tgrasta_cli.geometry.maps import size_of, translation
from tgrasta_cli.geometry.mesh import MeshWarp
from tgrasta_cli.geometry.warp import warp
from tgrasta_cli.stabilization.filling import EdgeFiller, Neighbour
from tgrasta_cli.stabilization.mesh import steadying_shifts
from tgrasta_cli.stabilization.params import FillParams, MeshParams
from tgrasta_cli.stabilization.wobble import WobbleMeter

_FRAMES, _FPS = 60, 30
_HIDDEN = 16  # Pixels at each edge.
_DIMMING = 0.01  # A frame, as automatic exposure does.
_FILLED = range(10, 50, 5)


def wobble_cases(data: Path) -> dict[str, Case]:
    return {clip.stem: partial(_wobbling, clip) for clip in _clips(data)}


def filling_cases(data: Path) -> dict[str, Case]:
    steady = {clip.stem: partial(_filling, clip, 0) for clip in _clips(data)}
    return steady | {f"{it.stem}, dimming": partial(_filling, it, _DIMMING) for it in _clips(data)}


def _clips(data: Path) -> list[Path]:
    return sorted([*data.glob("moving/*"), *data.glob("rough/*")])


def _greys(clip: Path) -> list[Image]:
    return [cv2.cvtColor(it, cv2.COLOR_BGR2GRAY) for it in islice(pictures(clip), _FRAMES)]


def _wobbling(clip: Path) -> Callable[[MeshParams], Figures]:
    """The mesh alone steadies the clip. A bend is a second difference of its shifts."""
    frames, still = _greys(clip), np.eye(3)
    size, times = size_of(frames[0]), np.arange(len(frames)) / _FPS

    def measure(params: MeshParams) -> Figures:
        meter = WobbleMeter(size, params)
        views = [meter.view(frame, still, None) for frame in frames]
        found = np.array([meter.measure(views[i : i + 3]).nodes for i in range(len(views) - 2)])
        shifts = steadying_shifts(found * meter.to_output.diagonal()[:2], times, size, 1, params)
        steady = [
            warp(frame, MeshWarp(still, mesh, size), size, border=cv2.BORDER_REPLICATE)
            for frame, mesh in zip(frames, shifts, strict=True)
        ]
        bend = max(np.abs(np.diff(shifts, 2, axis=axis)).max() for axis in (1, 2))
        return {"wobble px": wobble(steady), "sharpest bend px": bend}

    return measure


def _filling(clip: Path, dimming: float) -> Callable[[FillParams], Figures]:
    """Each frame loses its edges, and gets them back from the others."""
    whole, inner = _greys(clip), np.s_[_HIDDEN:-_HIDDEN, _HIDDEN:-_HIDDEN]
    whole = [cv2.convertScaleAbs(it, alpha=1 - dimming * index) for index, it in enumerate(whole)]
    steps = (FeatureTracker(one).locate(other) for one, other in pairwise(whole))
    places = list(accumulate(steps, lambda place, step: step @ place, initial=np.eye(3)))
    to_inner, edge = translation(-_HIDDEN, -_HIDDEN), np.ones(whole[0].shape, bool)
    edge[inner] = False

    def error(filler: EdgeFiller, own: int) -> float:
        onward = np.linalg.inv(places[own])
        others = [
            Neighbour(frame[inner], to_inner @ place @ onward, abs(index - own))
            for index, (frame, place) in enumerate(zip(whole, places, strict=True))
            if index != own
        ]
        filled = filler.fill(whole[own][inner], to_inner, others)
        return float(cv2.absdiff(filled, whole[own])[edge].mean())

    def measure(params: FillParams) -> Figures:
        filler = EdgeFiller(size_of(whole[0]), params)
        return {"error levels": float(np.mean([error(filler, own) for own in _FILLED]))}

    return measure
