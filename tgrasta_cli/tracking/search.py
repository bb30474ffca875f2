"""Starting transforms, τ⁰, by correlating a thumbnail of the background with the frame."""

from collections.abc import Iterator, Sequence
from enum import Enum, auto

import cv2
import numpy as np

from tgrasta_cli.arrays import Floats, Matrix
from tgrasta_cli.geometry.groups import increment
from tgrasta_cli.geometry.maps import translation
from tgrasta_cli.tracking.level import Level
from tgrasta_cli.tracking.params import TrackingParams
from tgrasta_cli.tracking.pyramid import Pyramid
from tgrasta_cli.tracking.texture import UNUSABLE

_BEST_TRIED = 2


class Search(Enum):
    SINGLE = auto()
    NORMAL = auto()  # The guesses themselves too, and the frame turned a little.
    WIDE = auto()  # Turned farther.


def propose_starts(
    level: Level,
    weights: Floats,
    pyramid: Pyramid,
    guesses: Sequence[Matrix],
    search: Search,
    params: TrackingParams,
) -> Iterator[Matrix]:
    """Starts near the `guesses`, likeliest first. They come lazily: one is nearly always enough."""
    if not level.parameters or not level.points.size:
        yield guesses[0]
        return
    correlator = _Correlator(level, weights, pyramid)
    first = correlator.best_shift(guesses[0])[1] if params.correlate_start else guesses[0]
    yield first
    if search is Search.SINGLE:
        return
    yield from (guess for guess in guesses if guess is not first)
    turns = np.radians(params.near_turns + (params.wide_turns if search is Search.WIDE else ()))
    steps = [[0, 0, way * turn] for turn in turns for way in (1, -1)]  # As Δτ.
    steps = [step for step in steps if len(step) <= level.parameters]
    variations = [guesses[-1] @ increment(np.array(step)) for step in steps]
    found = [correlator.best_shift(guess) for guess in [*guesses[1:], *variations]]
    found.sort(key=lambda pair: -pair[0])
    yield from (start for _, start in found[:_BEST_TRIED])


class _Correlator:
    def __init__(self, level: Level, weights: Floats, pyramid: Pyramid) -> None:
        self._pixel_size = pixel_size = level.pixel_size
        origin = level.points.min(axis=1)
        cells = ((level.points - origin[:, None]) / pixel_size).round().astype(np.intp)
        width, height = (cells.max(axis=1) + 1).tolist()
        self._thumbnail = np.zeros((height, width), np.float32)
        self._thumbnail[cells[1], cells[0]] = np.dot(weights, level.subspace.basis)

        texture = pyramid.textures[level.octave]
        self._texture = np.where(texture == UNUSABLE, 0, texture).astype(np.float32)
        self._to_texture = pyramid.from_frame[level.octave]
        # Half a window each way, or all of a frame that is much larger than the window.
        across = max(width // 2, texture.shape[1] - width)
        down = max(height // 2, texture.shape[0] - height)
        self._reach, self._size = (across, down), (width + 2 * across, height + 2 * down)
        self._to_unit = (
            translation(*origin)
            @ np.diag([pixel_size, pixel_size, 1])
            @ translation(-across, -down)
        )

    def best_shift(self, guess: Matrix) -> tuple[float, Matrix]:
        """The height of the correlation's peak, and the guess shifted to it."""
        surroundings = cv2.warpPerspective(
            self._texture,
            self._to_texture @ guess @ self._to_unit,
            self._size,
            flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
        )
        correlation = cv2.matchTemplate(surroundings, self._thumbnail, cv2.TM_CCORR)
        _, peak, _, place = cv2.minMaxLoc(correlation)
        if peak <= 0 or place == self._reach:
            return peak, guess
        return peak, guess @ translation(*(np.subtract(place, self._reach) * self._pixel_size))
