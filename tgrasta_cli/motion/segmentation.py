"""From the evidence of a run of frames to their masks."""

import math
from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from tgrasta_cli.arrays import Floats, Image, Mask
from tgrasta_cli.background.planes import above
from tgrasta_cli.geometry.maps import size_of
from tgrasta_cli.motion.evidence import COLOURS, Evidence
from tgrasta_cli.motion.flow import pulled
from tgrasta_cli.motion.params import MotionParams

_STEEPNESS = 6.0  # Log odds between the typical evidence and the strongest.
_RARE = 2e-4  # Added to a colour's share, so that a rare one says little.
_ROUNDS = 2
_EDGE_VARIANCE = 200.0  # Of grey levels. Weaker edges do not hold a mask.


def segment(frames: Sequence[Evidence], sensitivity: float, params: MotionParams) -> list[Floats]:
    """For each of the `frames`, the probability of foreground, at the flow's size."""
    strongest = float(np.median([frame.strongest for frame in frames]))
    ratio = float(np.median([it.strongest / (it.typical + params.min_flow / 3) for it in frames]))
    if max(frame.strongest for frame in frames) * sensitivity < 2 * params.min_flow:
        return [np.zeros_like(frame.motion) for frame in frames]
    # Where everything moves, as water does, an object is what stands out and keeps its shape.
    share = 1 / (1 + (ratio / params.clear_ratio) ** 2) if strongest > params.min_flow else 0.0
    mixed = [frame.motion ** (1 - share) * frame.contrast**share for frame in frames]
    by_motion = []
    for carried in _along_flow(mixed, frames, params.memory):
        typical, top = np.percentile(carried[::3, ::3], [50, 99.5]).tolist()
        by_motion.append(_STEEPNESS * ((carried - typical) / (top - typical + 0.02) - 0.5))

    chances = [_logistic(odds) for odds in by_motion]
    bias = math.log(sensitivity) - params.threshold
    for _ in range(_ROUNDS):
        pairs = zip(by_motion, _colour_odds(chances, frames, params.colour_memory), strict=True)
        chances = [
            _logistic(motion + params.colour_weight * colour + bias) for motion, colour in pairs
        ]
        chances = _along_flow(chances, frames, params.memory / 2)
    return chances


def sharpened(chance: Floats, image: Image, params: MotionParams) -> Mask:
    """The mask at the size of a BGR `image`, by a guided filter (He, Sun and Tang, 2010)."""
    guide = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY).astype(np.float32)
    values, box = cv2.resize(chance, size_of(image)), (2 * params.edge_radius + 1,) * 2
    level, mean = cv2.blur(guide, box), cv2.blur(values, box)
    variance = cv2.blur(guide * guide, box) - level * level
    slope = (cv2.blur(guide * values, box) - level * mean) / (variance + _EDGE_VARIANCE)
    return above(cv2.blur(slope, box) * guide + cv2.blur(mean - slope * level, box), 0.5)


def _along_flow(
    planes: Sequence[Floats], frames: Sequence[Evidence], memory: float
) -> list[Floats]:
    """Each pixel's mean along its trajectory, both ways, with weights that fall by `memory`."""
    own: list[Image] = [cv2.merge([plane, np.ones_like(plane)]) for plane in planes]
    totals, order = [it.copy() for it in own], range(len(own))
    for indices, earlier in ((order, True), (order[::-1], False)):
        running = own[indices[0]]
        for index in indices[1:]:
            flow = frames[index].backward if earlier else frames[index].forward
            carried = np.float32(memory) * pulled(running, flow.target)
            totals[index] += carried
            running = own[index] + carried
    return [np.divide(total[..., 0], total[..., 1], dtype=np.float32) for total in totals]


def _colour_odds(
    chances: Sequence[Floats], frames: Sequence[Evidence], memory: float
) -> Iterator[Floats]:
    """The log odds of each pixel's colour, by the likely foreground of the frames nearby."""
    present = np.zeros(COLOURS, np.bool_)
    for frame in frames:
        present[frame.colours] = True
    numbers, count = np.cumsum(present) - 1, np.count_nonzero(present)
    bins = [numbers.take(frame.colours) for frame in frames]
    counts = np.array(
        [
            [
                np.bincount(it.ravel(), (side * (side > 0.5)).ravel(), count)
                for side in (chance, 1 - chance)
            ]
            for it, chance in zip(bins, chances, strict=True)
        ],
        np.float32,
    )
    times = np.arange(len(frames))
    counts = np.tensordot((memory ** np.abs(times[:, None] - times)).astype(np.float32), counts, 1)
    shares = counts / (counts.sum(axis=2, keepdims=True) + 1e-6) + _RARE
    for (ours, theirs), it in zip(shares, bins, strict=True):
        yield np.asarray(cv2.GaussianBlur(np.log(ours / theirs).take(it), (0, 0), 0.8), np.float32)


def _logistic(odds: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(-np.clip(odds, -30, 30))), np.float32)
