"""The background's cases: every labelled clip from a camera that does not travel."""

from collections.abc import Callable
from functools import partial
from itertools import islice
from pathlib import Path

import cv2

from measure.ablation.variants import Case, Figures
from measure.files import picture_at
from measure.scores import MaskScore
from tgrasta_cli.background.params import BackgroundParams
from tgrasta_cli.background.separator import Separator
from tgrasta_cli.media.inputs import open_source
from tgrasta_cli.pipeline.footage import Footage
from tgrasta_cli.pipeline.job import Silent
from tgrasta_cli.pipeline.sample import BACKGROUND_SAMPLE
from tgrasta_cli.pipeline.session import SPAN, Session
from tgrasta_cli.settings import Masking, Selection, Settings

_EVERY = 5  # Frames. The subspace steps no more often than this.


def cases(data: Path) -> dict[str, Case]:
    folders = (path for kind in ("sbi", "cdnet") for path in sorted(data.glob(f"{kind}/*")))
    return {f"{path.parent.name}/{path.name}": partial(_labelled, path) for path in folders}


def _labelled(folder: Path) -> Callable[[BackgroundParams], Figures]:
    footage = Footage(open_source((str(folder / "input"),)), Selection())
    session = Session("separate", footage, Settings(), Silent())
    sample = list(footage.sample(BACKGROUND_SAMPLE, within=SPAN["separate"], grey=False))
    poses = session.train_tracker(sample)
    frames = list(islice(session.align(footage.frames()), 0, None, _EVERY))
    paths = {
        it.frame.number: folder / "groundtruth" / f"gt{it.frame.name[2:]}.png" for it in frames
    }
    labels = {
        n: picture_at(path, cv2.IMREAD_GRAYSCALE) for n, path in paths.items() if path.exists()
    }

    def measure(params: BackgroundParams) -> Figures:
        separator = Separator(footage.size, Masking(), backgrounds=False, params=params)
        separator.train((frame.pixels, poses[frame.number]) for frame in sample)
        score = MaskScore()
        for aligned in frames:
            frame, pose = aligned.frame, aligned.pose
            assert pose
            split = separator.split(frame.pixels, pose, footage.seconds(frame))
            if frame.number in labels:
                score.add(split.mask("input"), labels[frame.number])
        return {"1 − F": 1 - score.f_measure}

    return measure
