"""Telling rare hard bumps from a shot's ordinary shake, so that they do not set its crop."""

import numpy as np

from tgrasta_cli.arrays import Doubles, Flags
from tgrasta_cli.stabilization.params import StabilizationParams
from tgrasta_cli.stabilization.timing import envelope, running_max, runs


def find_bumps(needs: Doubles, times: Doubles, params: StabilizationParams) -> Flags:
    """The frames around the brief, rare peaks of the margin that frames need. Never all of them."""
    threshold = params.bump_ratio * float(np.quantile(needs, 0.75)) + params.min_bump
    if needs.max() <= threshold:
        return np.zeros(len(needs), bool)
    nearby = running_max(needs, times, params.bump_reach)
    while True:
        bumped = nearby > threshold
        lengths = [np.ptp(times[run]) for run in runs(bumped)]
        rare = len(lengths) <= 1 + np.ptp(times) / params.bump_interval
        if rare and max(lengths, default=0) <= params.max_bump_seconds and not bumped.all():
            return bumped
        threshold *= 1.25


def margins_around(
    bumped: Flags, needs: Doubles, times: Doubles, usual: float, params: StabilizationParams
) -> Doubles:
    """The `usual` margin, eased up to what each bump needs and back."""
    if not bumped.any():
        return np.full(len(needs), usual)
    extra = np.clip(needs - usual, 0, max(params.max_margin - usual, 0)) * bumped
    return usual + envelope(extra, times, params.zoom_seconds)
