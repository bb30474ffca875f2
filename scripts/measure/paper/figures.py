"""The experiments that the paper judges by eye."""

from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np

from measure.files import pictures
from measure.paper.lab import Lab
from measure.paper.sheets import average, save_sheet
from measure.processes import UnavailableError, run, tgrasta
from measure.protocols import (
    DIGITS,
    DUMMY,
    GORE,
    HALL,
    HALL_TRAINING,
    ONLINE_TRAINING,
    SIDEWALK,
    Protocol,
)
from measure.scores import beyond_rank
from measure.tables import Row, table
from tgrasta_cli.arrays import Image
from tgrasta_cli.geometry.maps import onto_box, size_of
from tgrasta_cli.geometry.warp import warp
from tgrasta_cli.media.source import spread
from tgrasta_cli.media.tables.transforms import read_transforms
from tgrasta_cli.settings import Box, Size

_EVENLY_SHOWN, _WORST_SHOWN = 5, 4
_OUTLIER_GAIN = 2
_LFW_SUBJECTS, _LFW_IMAGES, _LFW_RANK, _LFW_SIZE = 16, 35, 15, Size(60, 80)
_LFW_FACE = (0.26, 0.18, 0.48, 0.64)  # As shares of the image: LFW's faces are centred.


@dataclass(frozen=True, slots=True)
class Result:
    """What `separate` made of a set."""

    protocol: Protocol
    before: list[Image]
    aligned: list[Image]
    backgrounds: list[Image]
    masks: list[Image]
    failed: int

    @property
    def outliers(self) -> list[Image]:
        return list(map(cv2.absdiff, self.aligned, self.backgrounds))

    def row(self, name: str) -> Row:
        rank = self.protocol.rank
        return {
            "set": name,
            "images": len(self.aligned),
            "failed": self.failed,
            "beyond the rank, before": f"{beyond_rank(self.before, rank):.3f}",
            "after": f"{beyond_rank(self.aligned, rank):.3f}",
            "mean outlier, grey levels": f"{np.mean(self.outliers):.1f}",
            "masked": f"{np.mean(self.masks) / 255:.1%}",
        }

    def telling(self) -> list[int]:
        """Which images to show: an even sample, then the worst fit from each part of the set."""
        misfits = np.square(self.outliers, dtype=float).sum(axis=(1, 2, 3))
        parts = np.array_split(np.arange(len(misfits)), _WORST_SHOWN)
        worst = [int(part[misfits[part].argmax()]) for part in parts]
        return spread(_EVENLY_SHOWN, len(misfits)) + worst

    def strips(self, shown: list[int]) -> dict[str, list[Image]]:
        """Some of each layer's pictures, and then the mean of all."""
        brightened = [cv2.convertScaleAbs(it, alpha=_OUTLIER_GAIN) for it in self.outliers]
        layers = {"input": self.before, "aligned": self.aligned, "background": self.backgrounds}
        layers |= {f"outliers, times {_OUTLIER_GAIN}": brightened, "mask": self.masks}
        return {name: [*(it[i] for i in shown), average(it)] for name, it in layers.items()}


def dummy(lab: Lab) -> str:
    """The dummy faces, in batch mode."""
    return _report(lab, "dummy", _separated(lab, DUMMY, "--mode", "batch"))


def digits(lab: Lab) -> str:
    """The digits, in batch mode."""
    return _report(lab, "digits", _separated(lab, DIGITS, "--mode", "batch"))


def gore(lab: Lab) -> str:
    """Gore, fully online."""
    return _report(lab, "gore", _separated(lab, GORE, "--train-frames", ONLINE_TRAINING))


def sidewalk(lab: Lab) -> str:
    """Sidewalk, fully online."""
    model, opening = lab.scratch / "model.npz", ("--end", ONLINE_TRAINING)
    run(tgrasta("train", SIDEWALK.images(lab.data), model, *opening, *SIDEWALK.options))
    return _report(lab, "sidewalk", _separated(lab, SIDEWALK, "--model", model))


def hall(lab: Lab) -> str:
    """Hall, beside GRASTA."""
    training = ("--train-frames", HALL_TRAINING)
    ours = _separated(lab, HALL, "--mode", "trained", *training)
    plain = _separated(lab, replace(HALL, transform="none"), *training)
    shown = ours.telling()
    _, _, *split = plain.strips(shown).items()  # Its first two rows are both the input.
    unaligned = {f"GRASTA's {name}": strip for name, strip in split}
    sheet = save_sheet(ours.strips(shown) | unaligned, lab.output / "hall.png")
    return table([ours.row("hall, t-GRASTA"), plain.row("hall, GRASTA")], sheet)


def lfw(lab: Lab) -> str:
    """Labeled Faces in the Wild, in batch mode."""
    if not lab.lfw:
        raise UnavailableError("give --lfw a folder that holds a folder of images for each person.")
    people = [it for it in sorted(lab.lfw.glob("*/")) if len(list(it.iterdir())) >= _LFW_IMAGES]
    if not people:
        raise UnavailableError(f"no folder in {lab.lfw} holds {_LFW_IMAGES} images.")
    results = {}
    for index in sorted(np.random.default_rng(0).permutation(len(people))[:_LFW_SUBJECTS]):
        person = people[index]
        face = Box(*np.multiply(_LFW_FACE, 2 * size_of(next(pictures(person)))).round())
        protocol = Protocol(person.name, face, _LFW_SIZE, _LFW_RANK)
        options = ("--mode", "batch", "--end", _LFW_IMAGES)
        results[person.name] = _separated(replace(lab, data=lab.lfw), protocol, *options)
    means = {
        "mean before": [average(result.before) for result in results.values()],
        "mean after": [average(result.aligned) for result in results.values()],
    }
    rows = [result.row(name) for name, result in results.items()]
    return table(rows, save_sheet(means, lab.output / "lfw.png"))


def _report(lab: Lab, name: str, result: Result) -> str:
    sheet = save_sheet(result.strips(result.telling()), lab.output / f"{name}.png")
    return table([result.row(name)], sheet)


def _separated(lab: Lab, protocol: Protocol, *options: object) -> Result:
    folder, output = protocol.images(lab.data), lab.scratch / "separated"
    run(tgrasta("separate", folder, output, *protocol.options, *options))
    rows = list(read_transforms(output / "transforms.csv"))
    aligned, backgrounds, masks = (
        list(pictures(output / layer)) for layer in ("aligned", "background", "mask")
    )
    failed = sum(row.status == "failed" for row in rows)
    before = _windows(folder, protocol)[: len(rows)]
    return Result(protocol, before, aligned, backgrounds, masks, failed)


def _windows(folder: Path, protocol: Protocol) -> list[Image]:
    """Each image's starting window, at the canonical size."""
    whole = Size(round(protocol.window.width), round(protocol.window.height))
    cuts = (warp(it, onto_box(whole, protocol.window), whole) for it in pictures(folder))
    return [cv2.resize(cut, protocol.size, interpolation=cv2.INTER_AREA) for cut in cuts]
