"""The motion detector's cases: the labelled clips of water, smoke and following cameras."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import cv2

from measure.ablation.variants import Case, Figures
from measure.files import picture_at, pictures
from measure.scores import MaskScore
from tgrasta_cli.background.planes import WHITE, Levels
from tgrasta_cli.geometry.maps import size_of
from tgrasta_cli.motion.detector import detect_motion, measure, working_image
from tgrasta_cli.motion.params import MotionParams


def cases(data: Path) -> dict[str, Case]:
    folders = (path for kind in ("ucsd", "davis") for path in sorted(data.glob(f"{kind}/*")))
    return {f"{path.parent.name}/{path.name}": partial(_labelled, path) for path in folders}


def _labelled(folder: Path) -> Callable[[MotionParams], Figures]:
    images = [working_image(it, Levels(0, WHITE)) for it in pictures(folder / "input")]
    labels = [picture_at(it, cv2.IMREAD_GRAYSCALE) for it in sorted(folder.glob("groundtruth/gt*"))]

    def score(params: MotionParams) -> Figures:
        found = detect_motion(measure(images, params), 1, 1, params, backgrounds=False)
        counts = MaskScore()
        for (mask, _), truth in zip(found, labels, strict=True):
            counts.add(cv2.resize(mask, size_of(truth)) > 127, truth)
        return {"1 − F": 1 - counts.f_measure}

    return score
