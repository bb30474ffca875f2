"""Generated microscope stacks with known drift."""

from dataclasses import dataclass

import cv2
import numpy as np

from tgrasta_cli.arrays import Doubles, Image

_MARGIN = 48  # Pixels of dish on each side of the view.
_FLOOR = 100  # Counts.


@dataclass(frozen=True, slots=True)
class Dish:
    """Soft discs in shot noise. The brightest fades from `first` counts to `last`."""

    first: float
    last: float
    side: int = 512
    frames: int = 200

    @property
    def drift(self) -> Doubles:
        """Where each frame looks, as (x, y): a steady creep, and a tremor."""
        creep = np.linspace((-14, 9), (14, -9), self.frames)
        return np.asarray(creep + np.random.default_rng(0).normal(0, 1, creep.shape))

    def stack(self) -> Image:
        """Shifted in the Fourier domain, so that no tool shares our interpolation."""
        random, side = np.random.default_rng(1), self.side + 2 * _MARGIN
        dish = np.zeros((side, side), np.float32)
        discs = random.integers((0, 0, 3), (side, side, 8), (side**2 // 1000, 3))
        for x, y, radius in discs.tolist():
            cv2.circle(dish, (x, y), radius, random.uniform(0.4, 1), -1)
        spectrum = np.fft.rfft2(cv2.GaussianBlur(dish, (0, 0), 1.5))
        down, across = np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side)
        view, frames = slice(_MARGIN, -_MARGIN), []
        gains = np.geomspace(self.first, self.last, self.frames)
        for (x, y), gain in zip(self.drift, gains, strict=True):
            ramp = np.exp(2j * np.pi * down * y) * np.exp(2j * np.pi * across * x)
            light = np.fft.irfft2(spectrum * ramp, dish.shape)[view, view].clip(0)
            frames.append(random.poisson(_FLOOR + gain * light).astype(np.uint16))
        return np.array(frames)


DISHES = {"clean": Dish(4000, 4000), "noisy": Dish(10, 10), "bleaching": Dish(1000, 30)}
