"""PyPI's `rasl`, an unofficial single-scale port of RASL from 2016.

As a program: FOLDER OUTPUT X,Y,W,H COUNT. It aligns the folder's first COUNT images by affine
transforms, and writes them with matrices.npy, the maps from the window to each image.
"""

import sys
from importlib.util import find_spec
from pathlib import Path

import cv2
import numpy as np


def absence() -> str:
    """Why it cannot be run, or nothing if it can."""
    return "" if find_spec("rasl") else "RASL is left out: install the `benchmark` extra."


def align(folder: Path, output: Path, roi: str, count: int) -> None:
    vars(np).update(float=float, int=int)  # It is older than these names' removal.
    import rasl

    x, y, width, height = map(int, roi.split(","))
    window = (y, x), (y + height - 1, x + width - 1)
    files = sorted(folder.iterdir())[:count]
    images = [np.asarray(cv2.imread(str(file), cv2.IMREAD_GRAYSCALE)) for file in files]
    starts = [rasl.AffineTransform().inset(image.shape, window) for image in images]
    _, _, transforms, _ = rasl.rasl(images, starts)

    output.mkdir(exist_ok=True)
    np.save(output / "matrices.npy", [transform.params for transform in transforms])
    for file, image, transform in zip(files, images, transforms, strict=True):
        aligned = transform.imtransform(image).clip(0, 255).astype(np.uint8)
        cv2.imwrite(str(output / f"{file.stem}.png"), aligned)


if __name__ == "__main__":
    align(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3], int(sys.argv[4]))
