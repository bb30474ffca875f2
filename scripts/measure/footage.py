"""Footage whose truth is known: a still camera's frames, filmed again by a shaking one."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import chain, cycle, repeat
from pathlib import Path

import cv2
import numpy as np

from measure.files import pictures, save_folder
from tgrasta_cli.arrays import Image, Matrix
from tgrasta_cli.geometry.maps import size_of, translation
from tgrasta_cli.geometry.warp import warp
from tgrasta_cli.settings import Size
from tgrasta_cli.visualization.demo_scene import Exposure, film_street
from tgrasta_cli.visualization.demo_street import SIZE

_STILL_CLIP = "vtest.avi"
_STREET_RIM = 24  # Pixels that the street's own shake may carry out of its frames.


@dataclass(frozen=True, slots=True)
class Camera:
    """Each frame is shifted and turned afresh, uniformly within ± `shift` and ± `degrees`."""

    size: Size
    frames: int
    shift: float
    degrees: float
    pan: float = 0.0  # Pixels a frame, to the right.
    seed: int = 0

    @property
    def truth(self) -> Matrix:
        """For each frame, the map from the scene's pixels to its own."""
        reach = np.array([self.shift, self.shift, np.radians(self.degrees)])
        jolts = np.random.default_rng(self.seed).uniform(-reach, reach, (self.frames, 3))
        centre = np.subtract(self.size, 1) / 2
        return np.array(
            [
                translation(*(centre + jolt[:2]))
                @ _rotation(jolt[2])
                @ translation(-centre[0] - self.pan * index, -centre[1])
                for index, jolt in enumerate(jolts)
            ]
        )

    def film(self, data: Path) -> Iterator[Image]:
        scene = Size(self.size.width + round(self.pan * self.frames), self.size.height)
        for matrix, still in zip(self.truth, _stills(data), strict=False):
            blend = cv2.INTER_AREA if scene.width < size_of(still).width else cv2.INTER_CUBIC
            yield warp(
                cv2.resize(still, scene, interpolation=blend),
                np.linalg.inv(matrix),
                self.size,
                interpolation=cv2.INTER_CUBIC,
                border=cv2.BORDER_REFLECT,
            )


def scene_note(data: Path) -> str:
    real = (data / _STILL_CLIP).is_file()
    return f"The scene is {_STILL_CLIP if real else 'the generated street'}."


@cache
def street() -> list[Exposure]:
    return list(film_street())


def save_street(folder: Path) -> Path:
    """Write the generated street and its true masks in CDnet's layout."""
    save_folder((exposure.pixels for exposure in street()), folder / "input", "in")
    save_folder((exposure.mask for exposure in street()), folder / "groundtruth", "gt")
    return folder


def _stills(data: Path) -> Iterator[Image]:
    """A still camera's frames, over and over."""
    if (data / _STILL_CLIP).is_file():
        return chain.from_iterable(map(pictures, repeat(data / _STILL_CLIP)))
    inner = Size(SIZE.width - 2 * _STREET_RIM, SIZE.height - 2 * _STREET_RIM)
    inset = translation(_STREET_RIM, _STREET_RIM)
    steady = [
        warp(exposure.pixels, exposure.transform @ inset, inner, interpolation=cv2.INTER_CUBIC)
        for exposure in street()
    ]
    return cycle(steady + steady[::-1])


def _rotation(radians: float) -> Matrix:
    cosine, sine = np.cos(radians), np.sin(radians)
    return np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]])
