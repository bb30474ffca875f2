"""The Grassmann step toward a frame, from the pixels that nothing covers."""

import math

import cv2
import numpy as np

from tgrasta_cli.arrays import Flags, Floats
from tgrasta_cli.background.detection import Detection
from tgrasta_cli.background.grid import Observation
from tgrasta_cli.background.light import Lit
from tgrasta_cli.background.model import CONFIRMED, Model
from tgrasta_cli.background.noise import CLIP, learn_noise
from tgrasta_cli.background.params import BackgroundParams
from tgrasta_cli.background.planes import GREEN, SATURATED, dilate
from tgrasta_cli.grasta.grassmann import geodesic_step, orthonormal
from tgrasta_cli.grasta.params import GrastaParams
from tgrasta_cli.jit import kernel
from tgrasta_cli.settings import Masking, Method

_LONGEST_STEP = 0.5  # Seconds. In a time-lapse, one frame must not count for everything.
_LEAST_CLEAR = 0.3  # The share of a frame from which its light can be trusted.
_GUARD = 2  # Pixels around an object that are not learned either.
_STANDING = 2.0  # Seconds.
_FORGETTING = 4  # An uncovered pixel loses its age this many times as fast as it gained it.


def update(
    model: Model,
    frame: Observation,
    lit: Lit,
    found: Detection,
    seconds: float,
    masking: Masking,
    method: Method,
    params: BackgroundParams,
) -> None:
    """Learn from a `frame`, with its fit and its detection, that stands for so many `seconds`."""
    visible, held = frame.visible > 0, dilate(found.occupied, _GUARD) > 0
    changed, uncovered = found.changed > 0, visible & ~held
    # Someone who has stood for a while is not learned just because one mask missed them.
    clear = uncovered & ~(changed & (model.age > _STANDING))
    overdue = visible & held & (model.age >= masking.absorb_after)
    ageing = np.where(held, np.float32(seconds), np.float32(-_FORGETTING * seconds))
    model.age = np.maximum(model.age + ageing * visible, 0) * ~overdue
    ghosts = dilate(found.ghosts, _GUARD) | dilate(found.ghosts, 4 * _GUARD) & found.changed
    adopted = overdue | uncovered & ((ghosts > 0) | (lit.misfit > params.light_change))

    residual = frame.planes - lit.background
    interval = min(seconds, _LONGEST_STEP)
    floor, memory = params.noise_floor**2, interval / params.noise_memory
    noise = clear & ~adopted & (found.relit == 0)
    learn_noise(model.covariance, residual, noise, model.count, memory, floor)

    model.step_size.rule = method.step
    rates = GrastaParams(
        max_rate=params.learning_rate, constant_rate=params.learning_rate / 2, max_level=0
    )
    sparse = (residual[GREEN, ::8, ::8] * clear[::8, ::8]).ravel()
    rate = model.step_size.next_rate(sparse, rates) * interval / params.update_interval
    # A pixel that was seen only a few times takes their mean, so that it settles quickly.
    shares = np.where(adopted, 1, np.maximum(np.float32(min(rate, 1)), 1 / (model.count + 1)))
    member, background = np.tensordot(lit.weights, model.basis, 1), lit.background
    if np.count_nonzero(clear) < _LEAST_CLEAR * np.count_nonzero(visible):
        member, background, clear = model.image, model.image, np.zeros_like(clear)
    elif lit.misfit > params.light_change:
        background = background * _gain_around(frame.planes, background, clear)
        shares[:] = 1
    # As in the ADMM's dual, a residual counts only up to a limit, unless the pixel is new.
    limits = np.sqrt(CLIP * (model.covariance[GREEN] + floor))
    limits[adopted | (model.count < CONFIRMED)] = np.inf
    goal = background, frame.planes, clear | adopted, limits
    gradient = np.empty_like(member)
    _gradient(member, model.image, *goal, shares, gradient)
    if params.learning_rate:
        rows = model.basis.reshape(len(model.basis), -1)
        target = (member - gradient).ravel()
        weights = rows @ target
        # The angle at which the subspace contains the target.
        angle = math.atan2(np.linalg.norm(weights @ rows - target), np.linalg.norm(weights))
        rows = geodesic_step(rows, weights, gradient.ravel(), angle)
        if len(rows) < (method.rank or 1):  # A model that began as one frame.
            rows = orthonormal(np.vstack([rows, (residual * clear).ravel()]))
        model.basis = rows.reshape(-1, *member.shape)
        model.set_weights(rows @ target)
    # The rim of a frame is often dark, so it does not make new ground known.
    model.count += uncovered & ((model.count > 0) | (dilate(~frame.visible, _GUARD) == 0))
    model.last_green = frame.planes[GREEN].copy()


def _gain_around(planes: Floats, background: Floats, clear: Flags) -> Floats:
    """The light that the fit has missed, carried from the `clear` pixels to those between."""
    reach = (max(clear.shape) // 6 | 1,) * 2
    shown, due = (
        [cv2.blur(plane * clear, reach) + 1 for plane in it] for it in (planes, background)
    )
    return np.divide(shown, np.maximum(due, 1), dtype=np.float32)


@kernel
def _gradient(
    member: Floats,
    image: Floats,
    background: Floats,
    planes: Floats,
    learned: Flags,
    limits: Floats,
    shares: Floats,
    gradient: Floats,
) -> None:
    """Γ₁: each pixel's share of the way from Uw to its light, and where `learned`, to the frame."""
    height, width = learned.shape
    for plane in range(3):
        for y in range(height):
            for x in range(width):
                shown, due, limit = planes[plane, y, x], background[plane, y, x], limits[y, x]
                residual = min(max(shown - due, -limit), limit) if learned[y, x] else np.float32(0)
                gap, share = member[plane, y, x] - due - residual, shares[y, x]
                # What the sensor clipped says only that the background is at least that bright.
                if (share < 1) & (shown > SATURATED) & (gap > 0):
                    share = np.float32(0)
                elif (share < 1) & (image[plane, y, x] > SATURATED):
                    share = np.float32(learned[y, x]) * (np.float32(1) if gap < -limit else share)
                gradient[plane, y, x] = share * gap
