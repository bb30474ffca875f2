"""Fitting the subspace to a frame by the ADMM, on pixels that show the background."""

import math
from typing import NamedTuple

import numpy as np

from tgrasta_cli.arrays import Floats, Indices, Mask
from tgrasta_cli.background.grid import Observation
from tgrasta_cli.background.model import Model
from tgrasta_cli.background.params import BackgroundParams
from tgrasta_cli.background.planes import GREEN, SATURATED, WHITE, local_range, median
from tgrasta_cli.background.texture import SLOPE_PER_VARIANCE, compare_texture, keeps_texture
from tgrasta_cli.grasta.admm import admm
from tgrasta_cli.jit import kernel

_PROBES = np.sort(np.random.default_rng(0).random(700))  # As shares of the way through a plane.
_FEWEST_PROBES = 80
_LIGHT_TERMS, _UNEVEN_TERMS = 8, 5  # An offset, two colour casts, and a quadratic gain in x and y.
_UNEVEN_MUST_LEAVE = 0.7  # Of the residual that an even light leaves.
_HARDLY_ANY, _NEARLY_ALL = 0.05, 0.9
_LEAST_BLUR = 0.05  # No alignment is exact.
_MEAN_PER_MEDIAN = 2.2  # Of the square of normal noise.


class Lit(NamedTuple):
    """The background as one frame should show it."""

    weights: Floats  # w
    background: Floats  # Uw in the frame's light. Ground never seen is its own background.
    contrast: Mask  # Its range of levels around each pixel.
    misfit: float  # The residual's variance, as a multiple of the usual one; at least 1.
    blur: float  # The residual at edges, as a share of their contrast.


def fit_light(model: Model, frame: Observation, params: BackgroundParams) -> Lit:
    """Solve I = Uw + e for a `frame`.

    Light gets columns of its own beside U, as the Jacobian does when aligning, so a change that
    the subspace has never seen is explained in the very frame where it happens.
    """
    probes = (_PROBES * model.count.size).astype(np.intp)
    probes = probes[(frame.visible.take(probes) > 0) & (model.count.take(probes) > 0)]
    free = model.occupied.take(probes) == 0
    mismatch, energy = compare_texture(frame.planes[GREEN], model.image[GREEN], probes)
    noise = SLOPE_PER_VARIANCE * (model.covariance[GREEN].take(probes) + 1)
    excess, textured = mismatch - energy / (1 + params.texture_match), energy > noise
    # Texture tells the background in any light. In an open scene, flat ground is taken on trust.
    is_open = 2 * free.sum() > max(len(probes), 2 * _FEWEST_PROBES)
    certain = textured & (excess < 0)
    clear = certain | is_open & free & (excess < 2 * noise)
    change = _solve(model, frame, probes[clear], params)
    background, width = np.empty_like(model.image), model.grid.size.width
    across = (2 * np.arange(width) / width - 1).astype(np.float32)
    _compose(model.basis, model.image, change, frame.planes, model.count, across, background)
    contrast = local_range(background[GREEN])

    planes = frame.planes, background, model.covariance[:3]
    shown, due, variance = (it.reshape(3, -1).take(probes, axis=1) for it in planes)
    squares = _MEAN_PER_MEDIAN * (shown - due) ** 2
    misfit, blur = 1.0, 0.0
    if is_open:
        steps = contrast.take(probes) + np.float32(1)
        edges = np.argsort(steps * free, kind="stable")[-free.sum() // 6 :]
        blur = max(median(((squares - variance).mean(axis=0) / steps**2)[edges]), 0)
        usual = variance + params.noise_floor**2 + (params.brightness_tolerance / 2 * due) ** 2
        # When all of an empty scene is lost in one frame, that too is the light.
        lost = certain.sum() <= _HARDLY_ANY * textured.sum() and free.mean() > _NEARLY_ALL
        if lost or 2 * clear.sum() > len(probes):
            misfit = max(median((squares / usual).mean(axis=0)[free if lost else clear]), 1)
        if not (lost or 2 * certain.sum() > textured.sum()):
            misfit = min(misfit, params.light_change)
    blur = min(math.sqrt(blur + _LEAST_BLUR**2), params.edge_tolerance)
    return Lit(model.weights + change[: len(model.basis)], background, contrast, misfit, blur)


def _solve(model: Model, frame: Observation, probes: Indices, params: BackgroundParams) -> Floats:
    """The change of w, and the light's terms."""
    change = np.zeros(len(model.basis) + _LIGHT_TERMS, np.float32)
    if len(probes) < _FEWEST_PROBES:
        return change
    floor = np.float32(params.noise_floor**2)
    rows = np.zeros((1 + len(change), 3 * len(probes)), np.float32)
    _columns(model.basis, model.image, frame.planes, model.covariance, probes, floor, rows)
    even = admm(rows[1:-_UNEVEN_TERMS], rows[0])
    change[:-_UNEVEN_TERMS] = even.weights
    # An uneven gain can mimic a dark car in a corner, but then it spoils the typical pixel.
    if (error := median(abs(even.outliers))) > 1:
        uneven = admm(rows[1:], rows[0])
        if median(abs(uneven.outliers)) < _UNEVEN_MUST_LEAVE * error:
            return uneven.weights
    return change


def exposure(frame: Observation, background: Floats, params: BackgroundParams) -> float:
    """How bright a `frame` is against a `background`, where it shows the same texture."""
    probes = (_PROBES * frame.visible.size).astype(np.intp)
    shown, usual = frame.planes[GREEN], background[GREEN]
    same = keeps_texture(shown, usual, probes, params.texture_match)
    clear = probes[same & (frame.visible.take(probes) > 0)]
    ratios = (abs(shown.take(clear)) + 1) / (abs(usual.take(clear)) + 1)
    return median(ratios) if len(clear) >= _FEWEST_PROBES else 1.0


@kernel
def _columns(
    basis: Floats,
    image: Floats,
    planes: Floats,
    noise: Floats,
    probes: Indices,
    floor: np.float32,
    rows: Floats,
) -> None:
    """Fill `rows`: the frame less `image`, then U, then the light's terms; all over the noise."""
    rank, _, height, width = basis.shape
    for entry in range(rows.shape[1]):
        (y, x), plane = divmod(probes[entry // 3], width), entry % 3
        if max(planes[plane, y, x], image[plane, y, x]) > SATURATED:
            continue
        weight = 1 / np.sqrt(noise[plane, y, x] + floor)
        across, down, level = 2 * x / width - 1, 2 * y / height - 1, weight * image[plane, y, x]
        rows[0, entry] = weight * planes[plane, y, x] - level
        for index in range(rank):
            rows[1 + index, entry] = weight * basis[index, plane, y, x]
        rows[1 + rank + 1, entry] = weight
        if plane != GREEN:
            rows[1 + rank + plane, entry] = level
        rows[4 + rank, entry], rows[5 + rank, entry] = level * across, level * down
        rows[6 + rank, entry], rows[7 + rank, entry] = level * across**2, level * across * down
        rows[8 + rank, entry] = level * down**2


@kernel
def _compose(
    basis: Floats,
    image: Floats,
    change: Floats,
    planes: Floats,
    count: Floats,
    across: Floats,
    background: Floats,
) -> None:
    """`image` plus the weighted rows of `_columns`, at every pixel, as a sensor would clip it."""
    rank, _, height, width = basis.shape
    light, white, saturated = change[rank:], np.float32(WHITE), np.float32(SATURATED)
    offset, bend = light[1], light[5]
    for plane in range(3):
        cast = np.float32(1) if plane == GREEN else np.float32(1) + light[plane]
        for y in range(height):
            row, usual, shown, seen = (
                background[plane, y],
                image[plane, y],
                planes[plane, y],
                count[y],
            )
            down = np.float32(2 * y / height - 1)
            level, slope = cast + (light[4] + light[7] * down) * down, light[3] + light[6] * down
            for x in range(width):
                row[x] = (level + (slope + bend * across[x]) * across[x]) * usual[x] + offset
            for index in range(rank):
                weight, mode = change[index], basis[index, plane, y]
                for x in range(width):
                    row[x] += weight * mode[x]
            for x in range(width):
                due, value = row[x], shown[x]
                # What was saturated may really be any amount brighter.
                raised = (usual[x] > saturated) & (value > due)
                clipped = (due > white) & (due > value)
                due = (value if value > white else white) if clipped else due
                row[x] = value if raised | (seen[x] <= 0) else due
