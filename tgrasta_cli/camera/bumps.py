"""Telling rare hard bumps from a shot's ordinary shake, so that they do not set its crop."""

import numpy as np

from tgrasta_cli.arrays import Doubles, Flags
from tgrasta_cli.camera.timing import envelope, runs, widest

WIDEST_MARGIN = 0.5
"""The picture is never enlarged more than twice."""

_TIMES_USUAL = 3.0  # Even the peaks of ordinary shake stay below this many upper quartiles.
_LEAST = 0.03  # A smaller margin costs too little to be worth a change of zoom.
_AFTERMATH = 0.5  # Seconds to each side that belong to a bump.
_LONGEST = 2.5  # Seconds, with the aftermath. What lasts longer is a move.
_RAREST = 20.0  # Seconds. A zoom that came more often would pump.
_EASE = 1.5  # Seconds that the zoom takes to come, and to go.


def find_bumps(needs: Doubles, times: Doubles) -> Flags:
    """The frames around the brief, rare peaks of the margin that frames need. Never all of them."""
    threshold = _TIMES_USUAL * float(np.quantile(needs, 0.75)) + _LEAST
    if needs.max() <= threshold:
        return np.zeros(len(needs), bool)
    nearby = widest(needs, times, _AFTERMATH)
    while True:
        bumped = nearby > threshold
        lengths = [np.ptp(times[run]) for run in runs(bumped)]
        rare = len(lengths) <= 1 + np.ptp(times) / _RAREST
        if rare and max(lengths, default=0) <= _LONGEST and not bumped.all():
            return bumped
        threshold *= 1.25


def margins_around(bumped: Flags, needs: Doubles, times: Doubles, usual: float) -> Doubles:
    """The `usual` margin, eased up to what each bump needs and back."""
    if not bumped.any():
        return np.full(len(needs), usual)
    extra = np.clip(needs - usual, 0, max(WIDEST_MARGIN - usual, 0)) * bumped
    return usual + envelope(extra, times, _EASE)
