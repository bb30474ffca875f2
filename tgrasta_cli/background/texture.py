"""Whether a patch shows the background's texture, in whatever light."""

import numpy as np

from tgrasta_cli.arrays import Flags, Floats, Indices
from tgrasta_cli.jit import kernel

_REACH = 2  # Pixels to each side.
SLOPE_PER_VARIANCE = 4  # The squared slopes that noise alone gives.
DARK = np.float32(4)  # Added to both sides of a ratio of levels, which near black is all noise.


def keeps_texture(frame: Floats, background: Floats, pixels: Indices, match: float) -> Flags:
    """Whether the texture that stays around each of the `pixels` is `match` times what changes."""
    mismatch, energy = compare_texture(frame, background, pixels)
    return np.asarray((1 + match) * mismatch < energy)


def compare_texture(frame: Floats, background: Floats, pixels: Indices) -> tuple[Floats, Floats]:
    """Around each of the flat indices `pixels`, the mean squared slopes of two planes.

    Returns those of their difference, and of the `background`, once it has the `frame`'s light.
    """
    mismatch, energy = np.zeros((2, len(pixels)), np.float32)
    if min(frame.shape) > 2 * _REACH + 2:
        _compare(frame, background, pixels, mismatch, energy)
    return mismatch, energy


@kernel
def _compare(
    frame: Floats, background: Floats, pixels: Indices, mismatch: Floats, energy: Floats
) -> None:
    height, width = frame.shape
    area = np.float32((2 * _REACH + 1) ** 2)
    for index in range(len(pixels)):
        row, column = divmod(pixels[index], width)
        top = min(max(row - _REACH, 1), height - 2 * _REACH - 2)
        left = min(max(column - _REACH, 1), width - 2 * _REACH - 2)
        shown = usual = ours = theirs = shared = np.float32(0)
        for y in range(top, top + 2 * _REACH + 1):
            for x in range(left, left + 2 * _REACH + 1):
                shown, usual = shown + frame[y, x], usual + background[y, x]
                across, down = frame[y, x + 1] - frame[y, x - 1], frame[y + 1, x] - frame[y - 1, x]
                due_across = background[y, x + 1] - background[y, x - 1]
                due_down = background[y + 1, x] - background[y - 1, x]
                ours += across * across + down * down
                theirs += due_across * due_across + due_down * due_down
                shared += across * due_across + down * due_down
        gain = (abs(shown) / area + DARK) / (abs(usual) / area + DARK)
        energy[index] = gain * gain * theirs / area
        mismatch[index] = (ours - 2 * gain * shared) / area + energy[index]
