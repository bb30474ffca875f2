"""The demo's footage: a street filmed by a shaking camera, with the truth about every frame."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from tgrasta_cli.arrays import Image, Mask, Matrix
from tgrasta_cli.visualization.demo_street import (
    DETAIL,
    FAR_KERB,
    KERB,
    MARGIN,
    SIZE,
    Colour,
    Pen,
    draw_car,
    draw_person,
    draw_street,
)

FPS = 25
FRAMES = 100

_SHAKE = (5.0, 4.0, 0.8)  # Standard deviations: x and y in pixels, and the angle in degrees.
_TREMORS = (0.7, 1.3, 2.1, 3.4, 5.5)  # Hertz: from a swaying pole to a trembling hand.
_CLOUD_SHADE = 0.2  # The share of the light that a passing cloud takes.
_NOISE = 2.0  # Grey levels.


@dataclass(frozen=True, slots=True)
class _Passer:
    draw: Callable[[Pen, Colour, float], None]
    colour: Colour
    x: float  # At the start.
    y: float
    speed: float  # Pixels a second, to the right.
    scale: float


_PASSERS = (  # From the farthest to the nearest.
    _Passer(draw_person, (50, 50, 215), 90, KERB - 14, 34, 1.0),
    _Passer(draw_person, (170, 60, 120), 420, KERB - 7, -38, 1.05),
    _Passer(draw_car, (40, 190, 245), 500, KERB + 33, -150, 1.0),
    _Passer(draw_car, (44, 44, 205), -10, FAR_KERB - 10, 185, 1.15),
    _Passer(draw_car, (200, 130, 30), -500, FAR_KERB - 10, 185, 1.15),
    _Passer(draw_person, (30, 130, 245), 240, FAR_KERB + 12, -42, 1.35),
)


@dataclass(frozen=True, slots=True)
class Exposure:
    """A frame, and the truth about it."""

    pixels: Image
    transform: Matrix  # A pixel of the unshaken frame to one of this frame.
    mask: Mask  # The people and cars, in this frame's pixels.


def film_street(seed: int = 0) -> Iterator[Exposure]:
    random = np.random.default_rng(seed)
    street = draw_street(random)
    for index, transform in enumerate(_shake(random)):
        seen = _photograph(_with_passers(street, index / FPS), transform)
        light = 1 - _CLOUD_SHADE * np.sin(np.pi * index / FRAMES) ** 2
        noise = _NOISE * random.standard_normal((SIZE.height, SIZE.width, 1), np.float32)
        pixels = (seen[..., :3] * np.float32(light) + noise).round().clip(0, 255).astype(np.uint8)
        yield Exposure(pixels, transform, (seen[..., 3] > 127).astype(np.uint8) * 255)


def _shake(random: np.random.Generator) -> Iterator[Matrix]:
    hertz = np.array(_TREMORS) * random.uniform(0.85, 1.15, (3, len(_TREMORS)))
    turns = np.arange(FRAMES)[:, None, None] / FPS * hertz + random.random(hertz.shape)
    waves = (np.sin(2 * np.pi * turns) / np.sqrt(hertz)).sum(axis=2)
    for x, y, angle in waves / waves.std(axis=0) * _SHAKE:
        transform = np.eye(3)
        transform[:2] = cv2.getRotationMatrix2D((SIZE.width / 2, SIZE.height / 2), angle, 1)
        transform[:2, 2] += x, y
        yield transform


def _with_passers(street: Image, seconds: float) -> Image:
    """The street at one moment, with an alpha that marks what moves."""
    canvas = cv2.cvtColor(street, cv2.COLOR_BGR2BGRA)
    canvas[..., 3] = 0
    for passer in _PASSERS:
        travelled = passer.speed * seconds
        scale = np.sign(passer.speed) * passer.scale, passer.scale
        pen = Pen(canvas, (passer.x + travelled, passer.y), scale)
        passer.draw(pen, passer.colour, abs(travelled) / passer.scale)
    return canvas


def _photograph(canvas: Image, transform: Matrix) -> Image:
    scene = cv2.resize(canvas, None, fx=1 / DETAIL, fy=1 / DETAIL, interpolation=cv2.INTER_AREA)
    without_margin = np.array([[1, 0, -MARGIN], [0, 1, -MARGIN], [0, 0, 1]])
    return cv2.warpAffine(scene, (transform @ without_margin)[:2], SIZE, flags=cv2.INTER_CUBIC)
