"""Starting transforms, τ⁰, by correlating a thumbnail of the background with the frame."""

from collections.abc import Iterator, Sequence
from enum import Enum, auto

import cv2
import numpy as np

from tgrasta_cli.arrays import Floats, Matrix
from tgrasta_cli.engine.geometry import translation
from tgrasta_cli.engine.pyramid import Pyramid
from tgrasta_cli.engine.subspace import Subspace
from tgrasta_cli.engine.texture import UNUSABLE
from tgrasta_cli.engine.transforms import increment

# As Δτ. The fit itself makes up about half of each gap.
_NEAR = [[0, 0, turn] for turn in np.radians([5, -5, 10, -10])]
_WIDE = [[0, 0, turn] for turn in np.radians([15, -15, 21, -21, 27, -27])] + [
    [0, 0, 0, zoom] for zoom in (0.12, -0.11, 0.26, -0.21)
]
_BEST_TRIED = 2


class Effort(Enum):
    GLANCE = auto()  # One start.
    NORMAL = auto()  # The guesses themselves too, and the frame turned a little.
    WIDE = auto()  # Turned farther, or zoomed.


def propose_starts(
    subspace: Subspace, weights: Floats, pyramid: Pyramid, guesses: Sequence[Matrix], effort: Effort
) -> Iterator[Matrix]:
    """Starts, likeliest first. They come lazily, as the first nearly always does."""
    if not subspace.parameters or not subspace.points.size:
        yield guesses[0]
        return
    correlator = _Correlator(subspace, weights, pyramid)
    _, first = correlator.best_shift(guesses[0])
    yield first
    if effort is Effort.GLANCE:
        return
    yield from (guess for guess in guesses if guess is not first)
    steps = _NEAR + _WIDE if effort is Effort.WIDE else _NEAR
    steps = [step for step in steps if len(step) <= subspace.parameters]
    variations = [guesses[-1] @ increment(np.array(step)) for step in steps]
    found = [correlator.best_shift(guess) for guess in [*guesses[1:], *variations]]
    found.sort(key=lambda pair: -pair[0])
    yield from (start for _, start in found[:_BEST_TRIED])


class _Correlator:
    def __init__(self, subspace: Subspace, weights: Floats, pyramid: Pyramid) -> None:
        self._pitch = pitch = subspace.pitch
        origin = subspace.points.min(axis=1)
        cells = ((subspace.points - origin[:, None]) / pitch).round().astype(np.intp)
        width, height = (cells.max(axis=1) + 1).tolist()
        self._thumbnail = np.zeros((height, width), np.float32)
        self._thumbnail[cells[1], cells[0]] = np.dot(weights, subspace.basis)

        texture = pyramid.textures[subspace.octave]
        self._texture = np.where(texture == UNUSABLE, 0, texture).astype(np.float32)
        self._to_texture = pyramid.from_frame[subspace.octave]
        # Half a window each way, or all of a frame that is much larger than the window.
        across = max(width // 2, texture.shape[1] - width)
        down = max(height // 2, texture.shape[0] - height)
        self._reach, self._size = (across, down), (width + 2 * across, height + 2 * down)
        self._to_unit = (
            translation(*origin) @ np.diag([pitch, pitch, 1]) @ translation(-across, -down)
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
        return peak, guess @ translation(*(np.subtract(place, self._reach) * self._pitch))
