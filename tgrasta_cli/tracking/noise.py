"""Judging frames against their own noise, so that no verdict depends on the scale of the values."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tgrasta_cli.tracking.layout import Layout
from tgrasta_cli.tracking.pairwise import find_step
from tgrasta_cli.tracking.params import TrackingParams
from tgrasta_cli.tracking.pyramid import Pyramid, View
from tgrasta_cli.tracking.reference import Reference
from tgrasta_cli.tracking.search import Search

_PROBED_FRAMES = 3


def looks_blank(pyramid: Pyramid, usual_detail: float, params: TrackingParams) -> bool:
    """Whether a frame has next to none of the usual detail, or no more than noise would have."""
    faded = pyramid.detail <= params.blank_detail * usual_detail
    return faded or 0 < pyramid.coarse_signal < params.blank_signal


def blank_frames(frames: Sequence[View], layout: Layout) -> list[bool]:
    """Which frames of a sample have nothing to learn from."""
    usual = max((frame.pyramid.detail for frame in frames), default=0.0)
    blank = [looks_blank(frame.pyramid, usual, layout.params) for frame in frames]
    doubtful = [
        frame for frame, it in zip(frames, blank, strict=True) if it and frame.pyramid.detail
    ]
    # Speckle has the spectrum of noise, and one hot pixel outdoes any detail. But a scene recurs.
    if len(doubtful) > len(frames) / 2 and (
        len(frames) == 1 or find_step(doubtful[0], doubtful[1], for_noise(layout)) is not None
    ):
        return [not frame.pyramid.detail for frame in frames]
    return blank


def is_noisy(frames: Sequence[View], layout: Layout) -> bool:
    """Whether the finest levels hold mostly noise, so that the frames match only weakly there."""
    params = layout.params
    probed = frames[:: 1 + len(frames) // _PROBED_FRAMES]
    grainy = [it for it in probed if 0 < it.pyramid.fine_signal < params.grainy_signal]
    if len(grainy) < 2:
        return False
    reference = Reference.of_mean(grainy[:1], layout)
    found = [reference.locate(it.pyramid, [it.transform], Search.SINGLE) for it in grainy[1:]]
    return bool(np.mean([match.score for match in found]) < params.weak_score)


def for_noise(layout: Layout) -> Layout:
    """The layout for noisy frames: every level counts, by how far it is from a chance match."""
    params = layout.params
    return replace(
        layout,
        noisy=True,
        params=replace(
            params,
            coarse_levels=0,
            chance_deviations=params.noisy_chance_deviations,
            trusted_score=params.noisy_trusted_score,
            weak_score=params.noisy_trusted_score,
            good_enough=params.noisy_good_enough,
            candidates=1,  # The strongest edges of one such frame are noise,
            unoccluded_agreement=-1.0,  # and so is a patch's disagreement.
        ),
    )
