"""Writing a short, small GIF that plays at true speed."""

import math
from itertools import pairwise
from pathlib import Path

import cv2
import numpy as np
import PIL.Image

from tgrasta_cli.arrays import Image
from tgrasta_cli.media.output.disk import writing

MOST_FRAMES = 150  # They are all held, to choose one palette.
_HIGHEST_RATE = 15
_COLOURS = 255  # One index more stands for "unchanged".
_PALETTE_SAMPLE = 50_000  # Pixels.
_UNSEEN_CHANGE = 8  # Levels. A pixel that changes by no more is not redrawn, so noise is free.


class Gif:
    """Frames of one size, of which every `stride`-th is kept until there is no more room."""

    def __init__(self, path: Path, fps: float) -> None:
        self.warnings: list[str] = []
        self._path = path
        self._stride = max(math.ceil(fps / _HIGHEST_RATE - 0.05), 1)  # 30.02 is 30.
        self._fps = fps
        self._frames: list[Image] = []
        self._offered = 0

    def wants_next(self) -> bool:
        """Count a frame of the input, and say whether to `add` it."""
        self._offered += 1
        return (self._offered - 1) % self._stride == 0 and len(self._frames) < MOST_FRAMES

    def add(self, frame: Image) -> None:
        self._frames.append(cv2.cvtColor(frame, cv2.COLOR_BGR2RGB))

    def save(self) -> None:
        covered = min(self._offered, MOST_FRAMES * self._stride)
        self._say_what_is_left_out(covered)
        # A GIF counts in hundredths of a second. Rounding times, not delays, adds up no error.
        starts = np.array([*range(0, covered, self._stride), covered])
        delays = np.diff(np.round(100 * starts / self._fps)).clip(min=2) * 10
        palette = _palette(self._frames)
        _hold_still(self._frames)
        first, *rest = (
            PIL.Image.fromarray(frame).quantize(palette=palette, dither=PIL.Image.Dither.NONE)
            for frame in self._frames
        )
        duration = delays.tolist() if rest else float(delays[0])
        with writing(self._path):
            first.save(
                self._path, "GIF", save_all=True, append_images=rest, duration=duration, loop=0
            )

    def _say_what_is_left_out(self, covered: int) -> None:
        limits = []
        if covered > len(self._frames):
            limits.append(f"one frame in {self._stride}")
        if covered < self._offered:
            limits.append(f"the first {covered / self._fps:.0f} seconds")
        if limits:
            self.warnings.append(
                f"To stay small, the GIF shows only {' of '.join(limits)}. "
                "A --preview that ends in .mp4 shows every frame."
            )


def _palette(frames: list[Image]) -> PIL.Image.Image:
    """One for all frames, or colours would flicker."""
    random = np.random.default_rng(0)
    each = _PALETTE_SAMPLE // len(frames)
    sample = np.stack([random.choice(frame.reshape(-1, 3), each) for frame in frames])
    return PIL.Image.fromarray(sample).quantize(_COLOURS, PIL.Image.Quantize.MAXCOVERAGE, kmeans=1)


def _hold_still(frames: list[Image]) -> None:
    for shown, frame in pairwise(frames):
        unchanged = cv2.inRange(cv2.absdiff(frame, shown), (0, 0, 0), (_UNSEEN_CHANGE,) * 3)
        cv2.copyTo(shown, unchanged, frame)
