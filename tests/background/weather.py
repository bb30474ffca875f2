"""Scenery that moves by itself."""

from functools import cache

import cv2
import numpy as np

from tests.background.films import BORDER, FPS, blotches, world


@cache
def _foliage():
    rng = np.random.default_rng(5)
    boughs = rng.uniform((30, 25), (150, 125), (14, 2)) + BORDER
    bough = rng.integers(len(boughs), size=900)
    places = boughs[bough] + rng.normal(0, 11, (len(bough), 2))
    greens = rng.uniform(0.45, 1.5, (len(bough), 1)) * (40, 105, 55) + rng.normal(0, 5, (900, 3))
    return bough, places, greens, rng.uniform(0, 2 * np.pi, (2, len(bough)))


def tree(index):
    """Over a third of the frame, against the sky: boughs swing by 9 pixels and leaves flutter."""
    picture, time = world().copy(), index / FPS
    picture[: BORDER + 90] = (235, 205, 180)
    bough, places, greens, phases = _foliage()
    gust = 0.7 + 0.3 * np.sin(0.9 * time)
    swing = gust * 9 * np.sin((3 + bough / 7) * time + bough)
    offsets = np.stack([swing, 0.3 * swing], axis=1) + 2 * np.sin(11 * time + phases.T)
    for place, green in zip((places + offsets).round().astype(int).tolist(), greens, strict=True):
        cv2.circle(picture, place, 3, green.tolist(), -1)
    return cv2.GaussianBlur(picture, (0, 0), 0.6)


def water(index):
    """Ripples and glints over the lower two thirds of the frame."""
    picture, rng = world().copy(), np.random.default_rng(index)
    lake = picture[BORDER + 60 :]
    ripples = cv2.resize(blotches(rng, (len(lake), lake.shape[1] // 4), 1), lake.shape[1::-1])
    lake[:] = (150, 125, 95) + (22 * ripples + 60 * (ripples > 1.8))[..., None]
    return picture
