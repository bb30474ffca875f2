"""F-measures on sequences in CDnet's layout."""

import os
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory
from typing import Self

import cv2

from measure.benchmark.bench import Bench
from measure.files import picture_at
from measure.footage import save_street
from measure.peers.opencv import Subtractor, TrackedMog2
from measure.processes import FailedError, run, tgrasta
from measure.scores import MaskScore
from measure.tables import table

_QUICK_SCORED, _QUICK_LEAD = 60, 60  # Frames that are scored, and frames to learn from before.


@dataclass(frozen=True, slots=True)
class Labelled:
    """A sequence's frames in order, and the labels of those that are scored, by frame number."""

    folder: Path
    frames: dict[int, Path]
    labels: dict[int, Path]

    @classmethod
    def read(cls, folder: Path) -> Self:
        frames, labels = _numbered(folder / "input", "in"), _numbered(folder / "groundtruth", "gt")
        scored = frames.keys() & labels.keys()
        if (span := folder / "temporalROI.txt").is_file():
            try:
                first, last = map(int, span.read_text("utf-8-sig").split())
            except ValueError as error:
                raise FailedError(f"{span} must hold a first and a last frame number.") from error
            scored &= set(range(first, last + 1))
        if not scored:
            raise FailedError(f"{folder} has no frame to score: in000001 needs a gt000001.")
        return cls(folder, frames, {number: labels[number] for number in sorted(scored)})

    def shortened(self) -> Self:
        first = min(self.labels)
        kept = range(first - _QUICK_LEAD, first + _QUICK_SCORED)
        frames, labels = ({n: it[n] for n in kept if n in it} for it in (self.frames, self.labels))
        return type(self)(self.folder, frames, labels)


def masks(bench: Bench) -> str:
    """Masks."""
    folders = sequences_under(bench.cdnet or bench.data / "cdnet")
    if bench.cdnet and not folders:
        raise FailedError(f"no folder in {bench.cdnet} holds both input/ and groundtruth/.")
    folders = folders or [save_street(bench.scratch / "generated street")]
    sequences = [Labelled.read(folder) for folder in folders]
    sequences = [it.shortened() for it in sequences] if bench.quick else sequences
    with ThreadPoolExecutor(os.cpu_count()) as pool:  # Nothing here is timed.
        results = list(pool.map(lambda sequence: score(sequence, bench.scratch), sequences))

    rows = [
        {"sequence": sequence.folder.resolve().name}
        | {tool: f"{counts.f_measure:.3f}" for tool, counts in result.items()}
        | {"our precision": f"{result['tgrasta'].precision:.3f}"}
        | {"our recall": f"{result['tgrasta'].recall:.3f}"}
        for sequence, result in zip(sequences, results, strict=True)
    ]
    if len(results) > 1:
        means = {tool: mean(result[tool].f_measure for result in results) for tool in results[0]}
        rows.append({"sequence": "mean"} | {tool: f"{it:.3f}" for tool, it in means.items()})
    return table(rows, "F-measure; 1 is perfect.")


def sequences_under(root: Path) -> list[Path]:
    folders = (labels.parent for labels in root.rglob("groundtruth"))
    return sorted(folder for folder in folders if (folder / "input").is_dir())


def score(sequence: Labelled, scratch: Path) -> dict[str, MaskScore]:
    peers: dict[str, Subtractor | TrackedMog2] = {
        "MOG2": Subtractor(cv2.createBackgroundSubtractorMOG2()),
        "KNN": Subtractor(cv2.createBackgroundSubtractorKNN()),
        "tracking + MOG2": TrackedMog2(),
    }
    scores: dict[str, MaskScore] = defaultdict(MaskScore)
    with TemporaryDirectory(dir=scratch) as work:
        given, output = Path(work, "input"), Path(work, "output")
        given.mkdir()
        for file in sequence.frames.values():
            (given / file.name).symlink_to(file.resolve())
        run(tgrasta("separate", given, output, "--save", "mask", "--space", "input"))
        for number, file in sequence.frames.items():
            frame = picture_at(file)
            theirs = {tool: peer.mask(frame) for tool, peer in peers.items()}
            if number in sequence.labels:
                labels = picture_at(sequence.labels[number], cv2.IMREAD_GRAYSCALE)
                if labels.shape != frame.shape[:2]:
                    raise FailedError(f"{sequence.labels[number]} is not the size of {file.name}.")
                ours = picture_at(output / "mask" / f"{file.stem}.png", cv2.IMREAD_GRAYSCALE)
                for tool, mask in ({"tgrasta": ours} | theirs).items():
                    scores[tool].add(mask, labels)
    return scores


def _numbered(folder: Path, prefix: str) -> dict[int, Path]:
    digits = {file.stem.removeprefix(prefix): file for file in folder.glob(f"{prefix}*")}
    return dict(sorted((int(text), file) for text, file in digits.items() if text.isdecimal()))
