"""Holding one view."""

import cv2
import numpy as np

from tgrasta_cli.arrays import Doubles, Matrix
from tgrasta_cli.geometry.maps import apply, translation
from tgrasta_cli.geometry.twists import inverted
from tgrasta_cli.stabilization.bumps import find_bumps, margins_around
from tgrasta_cli.stabilization.crop_window import CropWindow, distances
from tgrasta_cli.stabilization.params import StabilizationParams
from tgrasta_cli.stabilization.timing import low_pass


class Lock:
    """The corrections that hold a shot on its middle view, and the margins that they need."""

    def __init__(
        self, places: Matrix, times: Doubles, crop: CropWindow, params: StabilizationParams
    ) -> None:
        self._times, self._crop, self._params = times, crop, params
        self.corrections = places @ _middle_view(places, crop) if params.median_view else places
        self._needs = crop.margins_for(self.corrections)
        self._bumped = find_bumps(self._needs, times, params)

    @property
    def usual_margin(self) -> float:
        """What all frames but the bumped ones need."""
        return float(self._needs[~self._bumped].max())

    def is_stationary(self, smoothing: float) -> bool:
        """Whether the camera drifts so little, beside its shake, that nobody meant it to move."""
        calm, params = ~self._bumped, self._params
        if self._needs.max() > params.max_margin or calm.sum() < 2:
            return False
        offsets, times = self._crop.offsets(self.corrections[calm]), self._times[calm]
        drift = distances(low_pass(offsets, times, params.drift_sigma * smoothing))
        shake = distances(offsets - low_pass(offsets, times, params.shake_sigma * smoothing))
        return bool(
            drift.max() <= params.max_drift + params.drift_per_shake * np.quantile(shake, 0.95)
        )

    def cropped(self) -> tuple[Matrix, Doubles]:
        """The corrections, aimed where the frames share most, and each frame's margin."""
        aim = _best_aim(self.corrections[~self._bumped], self._crop, self._params.centring_rounds)
        corrections = self.corrections @ aim
        needs = self._crop.margins_for(corrections)
        usual = float(needs[~self._bumped].max())
        margins = margins_around(self._bumped, needs, self._times, usual, self._params)
        return self._crop.contain(corrections, margins), margins


def _middle_view(places: Matrix, crop: CropWindow) -> Matrix:
    """The map from the median frame to the scene. The first frame may well be a crooked one."""
    corners = np.median(apply(inverted(places), crop.corners), axis=0)
    view = cv2.getPerspectiveTransform(crop.corners.astype(np.float32), corners.astype(np.float32))
    return np.asarray(view, np.float64)


def _best_aim(corrections: Matrix, crop: CropWindow, rounds: int) -> Matrix:
    """The shift that leaves as much room on the left as on the right, and above as below."""
    aim = translation(0, 0)
    for _ in range(rounds):
        aimed = corrections @ aim
        margins = np.full(len(aimed), crop.margins_for(aimed).max())
        left, top, right, bottom = crop.clearance(aimed, margins).min(axis=(0, 2))
        # An axis with room to spare is shifted no further than it takes to relieve the tight side.
        room = min(left + right, top + bottom) / 2
        aim = aim @ translation(
            max(room - left, 0) - max(room - right, 0), max(room - top, 0) - max(room - bottom, 0)
        )
    return aim
