"""Tiny shaky scenes whose truth is known, and ways to read what a command made of them."""

import csv
import json
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np

WIDTH, HEIGHT = SIZE = (128, 96)
FPS = 10
BOX = 20  # The side of the walker.
OUTPUTS = {"train": "out.npz", "align": "out", "stabilize": "out.mp4", "separate": "out"}
_MARGIN = 24
_INVERSE = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP


def texture(width, height, seed):
    random = np.random.default_rng(seed)
    noise = random.normal(size=(height, width, 1)) + 0.3 * random.normal(size=(height, width, 3))
    layers = sum(blur * cv2.GaussianBlur(noise, (0, 0), blur) for blur in (1.5, 3, 7))
    return np.clip(130 + 35 * layers / layers.std(), 30, 230).astype(np.uint8)


def shift(x, y):
    return np.array([[1.0, 0, x], [0, 1, y], [0, 0, 1]])


@dataclass
class Scene:
    frames: list
    shake: np.ndarray  # For each frame, the map from the still scene's pixels to its own.
    masks: list  # The walker, in the frames' pixels.
    empty: list  # The frames without the walker.

    def wander(self, transforms, size=SIZE):
        """How far, in pixels, the output's corners stray over the scene from their mean place."""
        places = self.in_scene(transforms, size)
        return np.linalg.norm(places - places.mean(axis=0), axis=2).mean()

    def in_scene(self, transforms, size=SIZE):
        return corners_through(np.linalg.inv(self.shake) @ transforms, size)


def corners_through(transforms, size):
    right, bottom = size[0] - 1, size[1] - 1
    mapped = transforms @ np.array([[0, right, right, 0], [0, 0, bottom, bottom], [1, 1, 1, 1]])
    return np.swapaxes(mapped[..., :2, :] / mapped[..., 2:, :], -1, -2)


def walking(first, last):
    """A walker's place in each frame, from frame `first` to `last`."""

    def place(number):
        across = 10 + 85 * (number - first) / (last - first)
        return (round(across), 40) if first <= number <= last else None

    return place


def shaky(count=12, *, walker=lambda number: None, turn=1.0, seed=0, place=1, pan=0):
    """`seed` picks the shake, and `place` the scenery."""
    world = texture(WIDTH + 2 * _MARGIN + pan * count, HEIGHT + 2 * _MARGIN, place)
    coat = texture(BOX, BOX, 99) // (4, 4, 1)
    random = np.random.default_rng(seed)
    scene = Scene([], np.empty((count, 3, 3)), [], [])
    for index in range(count):
        spin = cv2.getRotationMatrix2D((WIDTH / 2, HEIGHT / 2), random.uniform(-turn, turn), 1)
        jolt = shift(*random.uniform(-3, 3, 2)) @ np.vstack([spin, [0, 0, 1]])
        scene.shake[index] = jolt @ shift(-pan * index, 0)
        to_world = shift(_MARGIN, _MARGIN) @ np.linalg.inv(scene.shake[index])
        peopled, mask = world.copy(), np.zeros(world.shape[:2], np.uint8)
        if at := walker(index + 1):
            spot = tuple(slice(_MARGIN + low, _MARGIN + low + BOX) for low in at[::-1])
            peopled[spot], mask[spot] = coat, 255
        scene.frames.append(warped(peopled, to_world))
        scene.empty.append(warped(world, to_world))
        scene.masks.append(warped(mask, to_world) > 127)
    return scene


def warped(picture, transform, size=SIZE):
    return cv2.warpPerspective(picture, transform, size, flags=_INVERSE)


def write_images(folder, frames, suffix=".png", names=None):
    Path(folder).mkdir(exist_ok=True)
    for name, frame in zip(names or range(1, len(frames) + 1), frames, strict=True):
        Path(folder, f"{name}{suffix}").write_bytes(cv2.imencode(suffix, frame)[1])


def write_video(path, frames, times=None):
    """A clip that is all but lossless. `times` are in seconds."""
    with av.open(str(path), "w") as file:
        stream = file.add_stream("libx264", FPS, {"crf": "8", "preset": "ultrafast", "g": "10"})
        stream.height, stream.width = frames[0].shape[:2]
        stream.codec_context.time_base = stream.time_base = Fraction(1, 1000)
        for index, pixels in enumerate(frames):
            frame = av.VideoFrame.from_ndarray(pixels, "bgr24")
            frame.pts = round(1000 * (index / FPS if times is None else times[index]))
            file.mux(stream.encode(frame))
        file.mux(stream.encode())


def read_video(path):
    """The frames, and their times."""
    with av.open(str(path)) as file:
        frames = list(file.decode(video=0))
    return [frame.to_ndarray(format="bgr24") for frame in frames], [frame.time for frame in frames]


def read_image(path):
    return cv2.imdecode(np.fromfile(path, np.uint8), cv2.IMREAD_UNCHANGED)


def rows(table):
    with Path(table).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _table(output):
    return rows(Path(output, "transforms.csv") if Path(output).is_dir() else output)


def column(output, name):
    return [row[name] for row in _table(output)]


def matrices(output):
    entries = [column(output, f"h{row}{col}") for row in range(3) for col in range(3)]
    return np.array(entries, float).T.reshape(-1, 3, 3)


def pictures(output, layer="aligned", suffix=".png"):
    """A layer's pictures, in the table's order."""
    return [read_image(Path(output, layer, name + suffix)) for name in column(output, "name")]


def summary(output):
    return json.loads(Path(output, "summary.json").read_bytes())


def contents(path):
    """The bytes of a file, or of every file in a folder."""
    path = Path(path)
    files = [file for file in (path, *path.rglob("*")) if file.is_file()]
    assert files
    return {str(file.relative_to(path)): file.read_bytes() for file in files}


def difference(one, other, inset=8):
    """The mean difference of two pictures, away from their edges."""
    inner = slice(inset, -inset or None)
    return np.abs(one.astype(float) - other)[inner, inner].mean()


def f_measure(found, wanted):
    found, wanted = np.array(found) > 0, np.array(wanted) > 0
    return 2 * (found & wanted).sum() / (found.sum() + wanted.sum())
