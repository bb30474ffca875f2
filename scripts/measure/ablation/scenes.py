"""Generated footage with known motion, of the kinds that the real clips lack."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from measure.footage import Camera
from tgrasta_cli.arrays import Image, Matrix
from tgrasta_cli.geometry.maps import translation
from tgrasta_cli.geometry.warp import warp
from tgrasta_cli.settings import Box, Size

_SIZE = Size(240, 180)


class Scene(NamedTuple):
    frames: list[Image]
    truth: Matrix  # The scene's pixels to each frame's; NaN for a frame of another scene.
    roi: Box | None = None


def _shaken(
    data: Path, count: int = 60, shift: float = 5, degrees: float = 1, **more: float
) -> Scene:
    camera = Camera(_SIZE, count, shift, degrees, pan=more.get("pan", 0))
    return Scene(list(camera.film(data)), camera.truth)


def _pattern(width: int, height: int) -> Image:
    blocks = np.random.default_rng(0).integers(0, 256, (height // 6, width // 6, 3), np.uint8)
    return cv2.resize(blocks, (width, height))


def _paste(frame: Image, picture: Image, x: float, y: float) -> None:
    warp(picture, translation(-x, -y), _SIZE, border=cv2.BORDER_TRANSPARENT, into=frame)


def _zoom_jumps(data: Path) -> Scene:
    frames, truth, _ = _shaken(data)
    centre = translation(*np.divide(_SIZE, 2))
    for index in range(25, 60, 5):
        scale = (1.35, 0.75)[index % 2]
        zoom = centre @ np.diag([scale, scale, 1]) @ np.linalg.inv(centre)
        frames[index] = warp(frames[index], np.linalg.inv(zoom), _SIZE, border=cv2.BORDER_REFLECT)
        truth[index] = zoom @ truth[index]
    return Scene(frames, truth)


def _passing_occluder(data: Path, width: int, pan: float = 0) -> Scene:
    scene = _shaken(data, 120, 2, 0.5, pan=pan)
    for index, frame in enumerate(scene.frames[40:]):
        _paste(frame, _pattern(width, _SIZE.height), 6 * index - width, 0)
    return scene


def _stationary_occluder(data: Path) -> Scene:
    scene = _shaken(data, 40, 0, 0)
    for index, frame in enumerate(scene.frames):
        _paste(frame, _pattern(170, 150), 35 + 4 * np.sin(index / 2), 35 + 3 * np.cos(index / 3))
    return scene


def _ball_on_a_wall(data: Path) -> Scene:
    scene = _shaken(data, 24, 0, 0)
    for index, frame in enumerate(scene.frames):
        frame[:] = 150
        cv2.circle(frame, (10 + 9 * index, 70), 10, (30, 30, 30), -1)
    return scene


def _black_bars(data: Path) -> Scene:
    scene = _shaken(data)
    for frame in scene.frames:
        frame[:] = frame // 5 + 100
        frame[:30] = frame[-30:] = frame[:, :35] = frame[:, -35:] = 0
    return scene


def _cut_away(data: Path, away: slice) -> Scene:
    scene = _shaken(data)
    scene.frames[away] = [frame[::-1].copy() for frame in scene.frames[away]]
    scene.truth[away] = np.nan
    return scene


def _pan_and_return(data: Path) -> Scene:
    frames, truth, _ = _shaken(data, 50, 1, 0.3, pan=5)
    order = [*range(50), *range(49, 19, -1), *range(20, 50), *range(49, -1, -1)]
    return Scene([frames[index] for index in order], truth[order])


def _slow_change(data: Path) -> Scene:
    frames, truth, _ = _shaken(data, 300, 2, 0.3)
    for index, (frame, matrix) in enumerate(zip(frames, truth, strict=True)):
        other = warp(_pattern(*_SIZE), np.linalg.inv(matrix), _SIZE, border=cv2.BORDER_REFLECT)
        cv2.addWeighted(frame, 1 - index / 400, other, index / 400, 0, frame)
    return Scene(frames, truth)


def _noise(data: Path) -> Scene:
    scene, random = _shaken(data), np.random.default_rng(0)
    for frame in scene.frames:
        frame[:] = np.clip(0.3 * frame + random.normal(60, 25, frame.shape), 0, 255)
    return scene


def _sudden_change(data: Path) -> Scene:
    frames, truth, _ = _shaken(data, 160, 4, 1)
    for index in range(40, 160):
        left = 0 if index < 100 else 120  # The rest changes once the first half could be learned.
        for x in {0, left}:
            patch = translation(-x, 0) @ np.linalg.inv(truth[index])
            warp(
                _pattern(120, 180), patch, _SIZE, border=cv2.BORDER_TRANSPARENT, into=frames[index]
            )
    return Scene(frames, truth)


def _look_alike(data: Path) -> Scene:
    frames, truth, _ = _shaken(data, 60, 0, 0)
    for index, frame in enumerate(frames):
        frame[50:100, 140:180] = frame[50:100, 100:140] // 2 + frame[50:100, 140:180] // 2
        if 50 <= index < 54:
            _paste(frame, _pattern(25, 50), 100, 50)
    return Scene(frames, truth, Box(100, 50, 40, 50))


SCENES: dict[str, Callable[[Path], Scene]] = {
    "shake": lambda data: _shaken(data, shift=10, degrees=5),
    "violent shake": lambda data: _shaken(data, shift=28, degrees=8),
    "large turns": lambda data: _shaken(data, degrees=28),
    "zoom jumps": _zoom_jumps,
    "noise": _noise,
    "passing occluder": lambda data: _passing_occluder(data, 100),
    "passing occluder in a pan": lambda data: _passing_occluder(data, 70, pan=1),
    "wide passing occluder in a pan": lambda data: _passing_occluder(data, 100, pan=1),
    "occluder that fills the frame": lambda data: _passing_occluder(data, 200),
    "stationary occluder": _stationary_occluder,
    "ball on a wall": _ball_on_a_wall,
    "black bars": _black_bars,
    "odd first frame": lambda data: _cut_away(data, slice(0, 1)),
    "cut and return": lambda data: _cut_away(data, slice(40, 50)),
    "pan and return": _pan_and_return,
    "slow change": _slow_change,
    "sudden change": _sudden_change,
    "look-alike": _look_alike,
}
