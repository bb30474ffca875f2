"""Holding one view."""

import cv2
import numpy as np

from tgrasta_cli.arrays import Doubles, Matrix
from tgrasta_cli.camera.bumps import WIDEST_MARGIN, find_bumps, margins_around
from tgrasta_cli.camera.gate import Gate, distances
from tgrasta_cli.camera.motion import inverted
from tgrasta_cli.camera.timing import trend
from tgrasta_cli.engine.geometry import apply, translation

# Two blurs, in units of the smoothing time. Drift outlasts the first; the second removes rattle.
_DRIFT_SIGMA, _RATTLE_SIGMA = 0.5, 0.1
_IDLE_DRIFT = 0.01  # Half-diagonals: a drift too small to be meant, even with no shake.
_SETTLING = 2.0  # A mount that rattles hard also settles, by up to this many times its rattle.
_CENTRING_ROUNDS = 4


class Lock:
    """The corrections that hold a shot on its middle view, and the margins that they need."""

    def __init__(self, places: Matrix, times: Doubles, gate: Gate) -> None:
        self._times, self._gate = times, gate
        self.corrections = places @ _middle_view(places, gate)
        self._needs = gate.margins_for(self.corrections)
        self._bumped = find_bumps(self._needs, times)

    @property
    def usual_margin(self) -> float:
        """What all frames but the bumped ones need."""
        return float(self._needs[~self._bumped].max())

    def stays_put(self, smoothing: float) -> bool:
        """Whether the camera drifts so little, beside its rattle, that nobody meant it to move."""
        calm = ~self._bumped
        if self._needs.max() > WIDEST_MARGIN or calm.sum() < 2:
            return False
        offsets, times = self._gate.offsets(self.corrections[calm]), self._times[calm]
        drift = distances(trend(offsets, times, _DRIFT_SIGMA * smoothing))
        rattle = distances(offsets - trend(offsets, times, _RATTLE_SIGMA * smoothing))
        return bool(drift.max() <= _IDLE_DRIFT + _SETTLING * np.quantile(rattle, 0.95))

    def cropped(self) -> tuple[Matrix, Doubles]:
        """The corrections, aimed where the frames share most, and each frame's margin."""
        corrections = self.corrections @ _best_aim(self.corrections[~self._bumped], self._gate)
        needs = self._gate.margins_for(corrections)
        usual = float(needs[~self._bumped].max())
        margins = margins_around(self._bumped, needs, self._times, usual)
        return self._gate.contain(corrections, margins), margins


def _middle_view(places: Matrix, gate: Gate) -> Matrix:
    """The map from the median frame to the scene. The first frame may well be a crooked one."""
    corners = np.median(apply(inverted(places), gate.corners), axis=0)
    view = cv2.getPerspectiveTransform(gate.corners.astype(np.float32), corners.astype(np.float32))
    return np.asarray(view, np.float64)


def _best_aim(corrections: Matrix, gate: Gate) -> Matrix:
    """The shift that leaves as much room on the left as on the right, and above as below."""
    aim = translation(0, 0)
    for _ in range(_CENTRING_ROUNDS):
        aimed = corrections @ aim
        margins = np.full(len(aimed), gate.margins_for(aimed).max())
        left, top, right, bottom = gate.clearance(aimed, margins).min(axis=(0, 2))
        # An axis with room to spare is shifted no further than it takes to relieve the tight side.
        room = min(left + right, top + bottom) / 2
        aim = aim @ translation(
            max(room - left, 0) - max(room - right, 0), max(room - top, 0) - max(room - bottom, 0)
        )
    return aim
