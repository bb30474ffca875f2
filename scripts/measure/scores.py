"""Scores against a known truth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tgrasta_cli.arrays import Doubles, Image, Matrix
from tgrasta_cli.geometry.maps import apply, corners
from tgrasta_cli.settings import Size

_INSET = 0.2  # Probes lie this share of the frame in from its corners.
_STATIC, _SHADOW, _MOVING = 0, 50, 255  # CDnet's labels. Its others are not scored.


def probes(size: Size) -> Doubles:
    return corners(size) * (1 - 2 * _INSET) + _INSET * np.subtract(size, 1)


def strays(matrices: Matrix, points: Doubles) -> Doubles:
    """Frames × points × 2: where each matrix puts each point, less where they do on average."""
    places = apply(matrices, points)
    offsets: Doubles = places - places.mean(axis=0)
    return offsets


def alignment_errors(truth: Matrix, found: Matrix, size: Size) -> Doubles:
    """How far the probes of an output wander over the scene, by frame and probe, in pixels.

    `truth` maps the scene to each frame, and `found` maps the output to each frame.
    """
    errors: Doubles = np.linalg.norm(strays(np.linalg.solve(truth, found), probes(size)), axis=-1)
    return errors


@dataclass(slots=True)
class MaskScore:
    """Pixel counts by CDnet's rules, pooled over frames."""

    right: int = 0
    claimed: int = 0
    moving: int = 0

    def add(self, mask: Image, labels: Image) -> None:
        claims = labels[mask > 0]
        self.right += int(np.count_nonzero(claims == _MOVING))
        self.claimed += int(np.isin(claims, (_STATIC, _SHADOW, _MOVING)).sum())
        self.moving += int(np.count_nonzero(labels == _MOVING))

    @property
    def precision(self) -> float:
        return self.right / self.claimed if self.claimed else 1.0

    @property
    def recall(self) -> float:
        return self.right / self.moving if self.moving else 1.0

    @property
    def f_measure(self) -> float:
        total = self.claimed + self.moving
        return 2 * self.right / total if total else 1.0


def frames_to_settle(errors: Sequence[float], limit: float) -> int | None:
    """How many frames pass before the error is within the limit for good; None if it never is."""
    last_bad = max((index for index, error in enumerate(errors) if error > limit), default=-1)
    return None if last_bad == len(errors) - 1 else last_bad + 1


def beyond_rank(images: Sequence[Image], rank: int) -> float:
    """The share of a set's contrast, as a norm, that its best subspace of `rank` leaves out."""
    rows = np.array(images, float).reshape(len(images), -1)
    rows -= rows.mean(axis=1, keepdims=True)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True).clip(min=1e-9)
    strengths = np.linalg.svd(rows, compute_uv=False)
    return float(np.linalg.norm(strengths[rank:]) / np.linalg.norm(strengths))
