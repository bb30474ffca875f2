"""The dense fit: one more subspace, which takes the last hundredths of a pixel.

Local contrast raises the noise between cells as much as it raises a faint wall, and a few thousand
points leave most of a frame unused. This level has many points, of a texture that is linear.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from tgrasta_cli.arrays import Matrix
from tgrasta_cli.geometry.groups import PARAMETERS, distance
from tgrasta_cli.grasta.alignment import Alignment
from tgrasta_cli.grasta.online import align_online
from tgrasta_cli.tracking.layout import Layout
from tgrasta_cli.tracking.level import Level
from tgrasta_cli.tracking.occlusion import UNOCCLUDED
from tgrasta_cli.tracking.pyramid import Pyramid, View

Stage = tuple[Alignment, Callable[[], None]]
"""A level's fit, and its geodesic step."""


def dense_level(views: Sequence[View], layout: Layout) -> Level | None:
    """The level of `views` that are aligned already, if their pyramids were built for one."""
    linear = [View(pyramid.linear, tau) for pyramid, tau in views if pyramid.linear]
    if not linear:
        return None
    params, choice = layout.params, layout.params.dense_candidates
    params = replace(
        params, finest_points=params.dense_points, candidates=choice, trained_candidates=choice
    )
    octave, parameters = layout.octaves.start, PARAMETERS[layout.group]
    return Level.of_mean(linear, replace(layout, params=params), octave, parameters, UNOCCLUDED)


def dense_fit(
    level: Level, pyramid: Pyramid, start: Matrix, score: float, layout: Layout
) -> Stage | None:
    """Improve a fit that had this `score`, if a linear one explains the frame clearly better.

    In an ordinary scene it does not, and there shadows and bold objects would pull it.
    """
    if pyramid.linear is None:
        return None
    params = layout.params
    solver = replace(params.grasta, converged_shift=params.dense_converged_shift)
    image = level.image(pyramid.linear, params)
    misfit = 1 if 0 < pyramid.fine_signal < params.grainy_signal else params.dense_misfit
    least = params.min_level_score if layout.noisy else 1 - misfit * (1 - score)
    for aligned, step in align_online([level.subspace], [image], start, solver):
        near = distance(start, aligned.tau) < params.dense_reach * level.pixel_size
        if near and aligned.score >= least:
            return aligned, step
    return None
