"""Measures of a plan that share no code with the planner."""

import numpy as np

from tests.stabilization.paths import SIZE
from tgrasta_cli.geometry.maps import apply, corners


def seen(places, transforms, size=SIZE):
    """Where in the scene the output's corners lie."""
    return apply(np.linalg.inv(places) @ transforms, corners(size))


def jerks(places, transforms=None):
    """Each frame's change of velocity in pixels, at the corner where it is largest."""
    points = seen(places, np.eye(3) if transforms is None else transforms)
    return np.linalg.norm(np.diff(points, 2, axis=0), axis=2).max(axis=1)


def clearance(plan, size=SIZE):
    """How near the output comes to the input's edge in each frame. Below zero, a border shows."""
    points = apply(plan.transforms, corners(size))
    return np.minimum(points, np.subtract(size, 1) - points).min(axis=(1, 2))


def shows_no_border(plan, size=SIZE):
    return clearance(plan, size).min() > -1e-3


def views(plan):
    return np.linalg.det(plan.transforms[:, :2, :2])


def motions(plan):
    return [shot.motion for shot in plan.shots]
