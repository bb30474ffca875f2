"""Noticing that a batch was aligned on an occluder that stays before a still camera.

A seated person can hold most of a frame's texture. The alignment then shakes the rest of the
picture, which was still, and which lies all around the person. A caption is still too, but small.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from tgrasta_cli.arrays import Doubles, Flags
from tgrasta_cli.tracking.level import Level
from tgrasta_cli.tracking.occlusion import GRID, patches_of
from tgrasta_cli.tracking.pyramid import View

_PROBES = 96  # Each way.
_STEADY = 0.4  # The share of a patch's texture that all frames have in common.
_BETTER = 0.04
_FAINT = 0.05  # Of the mean energy. Such a patch holds only noise.
_RIGID = 0.6
_FEWEST_PATCHES, _RIGID_CLAIM, _WIDER = 8, 0.4, 1.3  # The still part, against the aligned part.


def still_surroundings(
    as_given: Sequence[View], aligned: Sequence[View], level: Level
) -> Flags | None:
    """The patches that were still as given, if it is they that are the background."""
    given, fitted = _steadiness(as_given, level), _steadiness(aligned, level)
    harmed = (given > _STEADY) & (given > fitted + _BETTER)
    helped = fitted > given + _BETTER
    # Ground comes out steady once it is aligned. A person does not, and so has less of a claim.
    claim = _RIGID_CLAIM * np.count_nonzero(fitted[helped] > _RIGID)
    if harmed.sum() < max(_FEWEST_PATCHES, claim):
        return None
    return (given > _STEADY) & ~helped if _spread(harmed) > _WIDER * _spread(helped) else None


def _steadiness(frames: Sequence[View], level: Level) -> Doubles:
    sides = np.linspace(level.points.min(axis=1), level.points.max(axis=1), _PROBES).T
    points = np.array(np.meshgrid(*sides), np.float32).reshape(2, -1)
    values = np.array([it.read(level.octave, tau, points)[0][0] for it, tau in frames])
    common, whole = (
        np.bincount(patches_of(points), energy, GRID**2)
        for energy in (values.mean(axis=0) ** 2, (values**2).mean(axis=0))
    )
    return np.where(whole > _FAINT * whole.mean(), common / (whole + 1e-9), 0)


def _spread(patches: Flags) -> float:
    places = np.argwhere(patches.reshape(GRID, GRID)).astype(np.int32)
    return cv2.contourArea(cv2.convexHull(places)) if len(places) else 0.0
