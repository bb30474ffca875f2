"""Scores read from the pictures alone, for footage without a truth and tools without a table."""

from collections.abc import Sequence
from itertools import pairwise

import cv2
import numpy as np

from measure.peers.opencv import FeatureTracker
from measure.processes import FailedError
from measure.scores import alignment_errors, probes
from tgrasta_cli.arrays import Image, Matrix
from tgrasta_cli.geometry.maps import apply, overlap, resizing, size_of
from tgrasta_cli.geometry.warp import warp
from tgrasta_cli.media.source import spread
from tgrasta_cli.settings import Size

_MATCHING_WIDTH = 480
_FEATURES = 1000
_VIEWS_SAMPLED = 11
_WOBBLE_GRID = (8, 6)


def shake_left(frames: Sequence[Image]) -> float:
    """How far the scene wanders in a video that should stand still, in pixels."""
    tracker = FeatureTracker(frames[0])
    found = np.array([tracker.locate(frame) for frame in frames])
    return float(alignment_errors(np.eye(3), found, size_of(frames[0])).mean())


def judder(frames: Sequence[Image]) -> float:
    """The mean change of the picture's velocity from frame to frame, in pixels."""
    steps = np.array([FeatureTracker(one).locate(other) for one, other in pairwise(frames)])
    changes = np.diff(apply(steps, probes(size_of(frames[0]))), axis=0)
    return float(np.linalg.norm(changes, axis=-1).mean())


def wobble(frames: Sequence[Image]) -> float:
    """The same change of velocity, as the median over a coarse grid of its dense flow."""
    dis = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
    sizes = []
    for before, now, after in zip(frames, frames[1:], frames[2:], strict=False):
        back, ahead = (dis.calc(now, other, np.empty(0)) for other in (before, after))
        cells = cv2.resize(back + ahead, _WOBBLE_GRID, interpolation=cv2.INTER_AREA)
        sizes.append(np.median(np.linalg.norm(cells, axis=2)))
    return float(np.mean(sizes))


def view_kept(outputs: Sequence[Image], inputs: Sequence[Image]) -> float:
    """The share of an input frame that its output typically shows."""
    sizes = size_of(outputs[0]), size_of(inputs[0])
    chosen = spread(_VIEWS_SAMPLED, len(inputs))
    return float(np.median([overlap(placement(outputs[i], inputs[i]), *sizes) for i in chosen]))


def placement(output: Image, source: Image) -> Matrix:
    """The map from an output frame to the input frame that it was made from."""
    rough = _matched(output, source)
    redrawn = warp(source, rough, size_of(output), interpolation=cv2.INTER_CUBIC)
    return rough @ FeatureTracker(output).locate(redrawn)


def _matched(one: Image, other: Image) -> Matrix:
    """By SIFT, which a zoom does not upset."""
    size = size_of(other)
    scale = min(1.0, _MATCHING_WIDTH / size.width)
    small = Size(round(size.width * scale), round(size.height * scale))
    places, descriptors = [], []
    for image in one, other:
        shrunk = cv2.resize(image, small, interpolation=cv2.INTER_AREA)
        keys, described = cv2.SIFT.create(_FEATURES).detectAndCompute(shrunk, None)
        if not keys:
            raise FailedError("a frame is too plain to be matched with its original.")
        places.append(apply(resizing(small, size_of(image)), np.array([key.pt for key in keys])))
        descriptors.append(described)
    pairs = cv2.BFMatcher(crossCheck=True).match(descriptors[0], descriptors[1])
    starts, ends = np.array([(pair.queryIdx, pair.trainIdx) for pair in pairs]).T
    affine, _ = cv2.estimateAffine2D(places[0][starts], places[1][ends])
    if affine is None:
        raise FailedError("a frame has too little in common with its original.")
    return np.vstack([affine, (0.0, 0.0, 1.0)])
