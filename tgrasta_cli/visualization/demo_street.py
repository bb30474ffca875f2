"""Drawing the demo's street, and the people and cars that pass along it.

Lengths are in the pixels of an unshaken frame. Colours are BGR.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from tgrasta_cli.arrays import Image
from tgrasta_cli.settings import Size

SIZE = Size(480, 320)
MARGIN = 40  # How far the street goes on past each side of the frame.
DETAIL = 3  # Drawn pixels to a frame's pixel, for smooth edges and smooth motion.
HOUSE_LINE, KERB, FAR_KERB = 176, 208, 298

Colour = tuple[float, ...]
_WALLS = ((104, 128, 200), (150, 200, 230), (176, 160, 120), (196, 214, 226), (128, 160, 136))
_AWNINGS = ((60, 60, 180), (110, 120, 30), (130, 80, 40))
_WHITE, _GLASS, _IRON = (236, 240, 240), (112, 86, 62), (46, 42, 40)
_SKIN = (128, 164, 216)


@dataclass(frozen=True, slots=True)
class Pen:
    """Draws on a canvas from an origin, with a scale for each axis."""

    canvas: Image
    origin: tuple[float, float] = (0, 0)
    scale: tuple[float, float] = (1, 1)

    def shape(self, colour: Colour, *corners: tuple[float, float]) -> None:
        cv2.fillPoly(self.canvas, [self._place(corners)], (*colour, 255))

    def box(self, colour: Colour, x: float, y: float, width: float, height: float) -> None:
        self.shape(colour, (x, y), (x + width, y), (x + width, y + height), (x, y + height))

    def disc(self, colour: Colour, x: float, y: float, radius: float) -> None:
        self.line(colour, 2 * radius, (x, y), (x, y))

    def line(self, colour: Colour, width: float, *points: tuple[float, float]) -> None:
        thickness = round(width * self.scale[1] * DETAIL)
        cv2.polylines(self.canvas, [self._place(points)], False, (*colour, 255), thickness)

    def _place(self, points: Sequence[tuple[float, float]]) -> Image:
        places = (np.array(points) * self.scale + self.origin + MARGIN) * DETAIL
        return np.asarray(places.round(), np.int32)


def draw_street(random: np.random.Generator) -> Image:
    """The empty street, with its margin, `DETAIL` times enlarged."""
    width, height = (DETAIL * (side + 2 * MARGIN) for side in SIZE)
    sky = np.linspace((224, 168, 104), (236, 236, 232), height // 2).astype(np.uint8)
    pen = Pen(np.pad(sky[:, None], ((0, height - len(sky)), (0, width - 1), (0, 0)), "edge"))
    for x in range(0, SIZE.width, 150):
        y = random.uniform(8, 36)
        for offset, radius in ((0, 7), (11, 11), (24, 9), (35, 6)):
            pen.disc((250, 246, 244), x + offset, y - radius / 2, radius)
    _draw_ground(pen)
    left, walls = -MARGIN, 0
    while left < SIZE.width + MARGIN:
        left += _draw_house(pen, left, _WALLS[walls % len(_WALLS)], random)
        walls += 1
    for x in (52, 268, 440):
        _draw_tree(Pen(pen.canvas, (x, HOUSE_LINE + 7)), random)
    for x in (160, 362):
        pen.line(_IRON, 2, (x, HOUSE_LINE + 6), (x, HOUSE_LINE - 54), (x + 9, HOUSE_LINE - 58))
        pen.disc((190, 240, 250), x + 10, HOUSE_LINE - 54, 3.5)
    return pen.canvas


def _shaded(colour: Colour, light: float) -> Colour:
    return tuple(min(level * light, 255) for level in colour)


def _draw_ground(pen: Pen) -> None:
    left, width = -MARGIN, SIZE.width + 2 * MARGIN
    pen.box((178, 188, 194), left, HOUSE_LINE, width, SIZE.height)
    for x in range(left, left + width, 28):
        for top, bottom in ((HOUSE_LINE, KERB), (FAR_KERB, SIZE.height + MARGIN)):
            slant = (x - SIZE.width / 2) * (bottom - top) / 400
            pen.line((152, 162, 168), 0.7, (x, top), (x + slant, bottom))
    pen.box((214, 220, 222), left, KERB - 3, width, FAR_KERB - KERB + 7)
    pen.box((104, 98, 94), left, KERB, width, FAR_KERB - KERB)
    for x in (*range(left, 270, 52), *range(392, left + width, 52)):
        pen.box(_WHITE, x, (KERB + FAR_KERB) / 2 - 3, 26, 2.5)
    for y in range(KERB + 5, FAR_KERB - 6, 14):
        x = 296 + (y - KERB) // 5
        pen.shape(_WHITE, (x, y), (x + 54, y), (x + 57, y + 7), (x + 1.5, y + 7))


def _draw_house(pen: Pen, left: float, wall: Colour, random: np.random.Generator) -> int:
    """Return its width."""
    bays, floors = int(random.integers(3, 5)), int(random.integers(2, 5))
    width, top = 20 * bays + 8, HOUSE_LINE - 44 - 26 * floors
    pen.box(_shaded(wall, 0.7), left + random.uniform(8, width - 16), top - 20, 7, 20)
    pen.box(wall, left, top, width, HOUSE_LINE - top)
    roof = _shaded((78, 84, 128), random.uniform(0.7, 1.2))
    pen.shape(
        roof, (left, top), (left + 8, top - 13), (left + width - 8, top - 13), (left + width, top)
    )
    pen.box(_shaded(wall, 0.75), left, top, width, 2)
    for floor, bay in np.ndindex(floors, bays):
        x, y = left + 8 + 20 * bay, top + 9 + 26 * floor
        pen.box(_WHITE, x - 1, y - 1, 14, 19)
        pen.box(_shaded(_GLASS, random.uniform(0.7, 1.6)), x, y, 12, 16)
    pen.box(_GLASS, left + 6, HOUSE_LINE - 28, width - 32, 22)
    pen.box(_shaded(wall, 0.45), left + width - 20, HOUSE_LINE - 28, 14, 28)
    awning = _AWNINGS[random.integers(len(_AWNINGS))]
    for stripe, offset in enumerate(range(4, width - 26, 6)):
        pen.box(_WHITE if stripe % 2 else awning, left + offset, HOUSE_LINE - 35, 6, 10)
    return width


def _draw_tree(pen: Pen, random: np.random.Generator) -> None:
    pen.line((50, 72, 98), 5, (0, 0), (0, -44))
    for light, reach in ((0.7, 19), (1.0, 15), (1.3, 10)):
        for turn in np.linspace(0, 2 * math.pi, 9):
            x, y = reach * random.uniform(0.6, 1) * np.array([math.cos(turn), math.sin(turn)])
            pen.disc(_shaded((64, 140, 84), light), x - 6 * light + 5, y - 8 * light - 54, 11)


def draw_person(pen: Pen, colour: Colour, travelled: float) -> None:
    """Someone walking to the right, with the origin between their feet."""
    swing = 7 * math.sin(travelled / 6)
    for side, light in ((-1, 0.7), (1, 1.0)):
        knee, foot = (side * swing * 0.7 + 1, -10), (side * swing, -2)
        pen.line(_shaded((96, 56, 36), light), 5, (0, -19), knee, foot)
    pen.line(colour, 10, (0, -31), (0, -21))
    pen.line(_shaded(colour, 0.75), 3.5, (0, -32), (-swing * 0.5, -25), (2 - swing, -20))
    pen.disc((30, 40, 60), 0, -41, 4.8)
    pen.disc(_SKIN, 1.5, -39.5, 3.6)


def draw_car(pen: Pen, colour: Colour, travelled: float) -> None:
    """A car driving to the right, with the origin on the road under its middle."""
    cabin = (-36, -22), (-26, -36), (10, -36), (24, -23)
    pen.shape(colour, (-46, -7), (-45, -20), *cabin, (43, -19), (47, -7))
    pen.shape((232, 210, 170), (-30, -23), (-23, -33), (8, -33), (18, -23))
    pen.box(colour, -8, -34, 3, 12)
    pen.box(_shaded(colour, 0.7), -46, -10, 93, 4)
    pen.disc((190, 245, 255), 41, -16, 2.2)
    for x in (-27, 28):
        pen.disc((24, 22, 22), x, -8, 8)
        pen.disc((200, 200, 200), x, -8, 4)
        pen.disc(_IRON, x + 2.2 * math.cos(travelled / 8), 2.2 * math.sin(travelled / 8) - 8, 1)
