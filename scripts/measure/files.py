"""Reading and writing the pictures and tables that pass between processes."""

from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import cv2
import numpy as np

from measure.processes import FailedError
from tgrasta_cli.arrays import Image, Matrix
from tgrasta_cli.geometry.maps import size_of
from tgrasta_cli.media.inputs import open_source
from tgrasta_cli.media.tables.transforms import read_transforms
from tgrasta_cli.media.video.writer import VideoWriter
from tgrasta_cli.settings import Encoding

_FPS = 25


def pictures(source: Path) -> Iterator[Image]:
    """The frames of a video or a folder, as BGR."""
    for frame in open_source((str(source),)).frames():
        grey = frame.pixels.ndim == 2
        yield cv2.cvtColor(frame.pixels, cv2.COLOR_GRAY2BGR) if grey else frame.pixels


def greys(source: Path) -> list[Image]:
    return [cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY) for picture in pictures(source)]


def picture_at(path: Path, flags: int = cv2.IMREAD_COLOR) -> Image:
    picture = cv2.imread(str(path), flags) if path.is_file() else None
    if picture is None:
        raise FailedError(f"{path} is missing, or is not a picture.")
    return picture


def matrices_in(table: Path) -> Matrix:
    return np.array([row.matrix for row in read_transforms(table)])


def save_video(frames: Iterable[Image], path: Path) -> Path:
    rest = iter(frames)
    first = next(rest)
    with VideoWriter(path, size=size_of(first), encoding=Encoding(fps=_FPS)) as video:
        for number, frame in enumerate(chain([first], rest), 1):
            video.write(video.prepare(frame), number)
    return path


def save_folder(frames: Iterable[Image], folder: Path, prefix: str = "") -> Path:
    folder.mkdir(parents=True)
    for number, frame in enumerate(frames, 1):
        cv2.imwrite(str(folder / f"{prefix}{number:06d}.png"), frame)
    return folder
