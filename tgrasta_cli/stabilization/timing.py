"""When frames were really taken, and filters over frames that are unevenly spaced in time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from tgrasta_cli.arrays import Doubles, Flags

_FALLBACK_INTERVAL = 1 / 30  # Seconds, for stamps that never advance.
_USUAL_OVER = 15  # Frames to each side that set the usual interval.
_ODD = 0.1  # An interval this far from the usual one is checked against the motion.
_IMPOSSIBLE = 0.1  # No camera takes a frame in this share of its usual interval.
_STILL = 1e-3  # Half-diagonals a frame: a speed that is mostly the fit's noise.


def runs(flags: Flags) -> list[slice]:
    """Each unbroken stretch of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]


def capture_times(
    stamps: Doubles, moves: Doubles, evidence: float, *, converted: bool = False
) -> Doubles:
    """Strictly rising times for two or more frames; `moves` has a row for each interval.

    Uneven stamps are true of dropped frames and of a variable rate, but remuxing also garbles
    the stamps of evenly taken frames, above all at a clip's ends. So each uneven stretch is
    judged by whether it makes the camera's speed steadier, by a margin of `evidence`.
    In a clip that was `converted` from another rate, no stamped interval need be the true one.
    """
    stamped = np.diff(stamps)
    rising = stamped > 0
    stamped[~rising] = np.median(stamped[rising]) if rising.any() else _FALLBACK_INTERVAL
    padded = np.pad(stamped, _USUAL_OVER, mode="median", stat_length=4 * _USUAL_OVER)
    nearby = sliding_window_view(padded, 2 * _USUAL_OVER + 1)
    usual = np.mean(nearby, axis=1) if converted else np.median(nearby, axis=1)
    impossible = ~rising | (stamped < _IMPOSSIBLE * usual)
    intervals = np.where(impossible, usual, stamped)
    odd = np.abs(stamped - usual) > _ODD * usual
    with_neighbours = np.convolve(odd, np.ones(5))[2:-2] > 0
    for run in runs(with_neighbours) if np.isfinite(evidence) else ():
        as_stamped = _unsteadiness(moves[run] * (usual[run] / intervals[run])[:, None])
        suspect = run.start == 0 or run.stop == len(stamped) or impossible[run].any()
        if as_stamped - _unsteadiness(moves[run]) > (-evidence if suspect else evidence):
            intervals[run] = usual[run]
    return np.concatenate([[0], np.cumsum(intervals)])


def _unsteadiness(velocities: Doubles) -> float:
    """Changes of velocity, relative to the speed so that a slower clock has no advantage."""
    speeds = np.linalg.norm(velocities, axis=1)
    changes = np.linalg.norm(np.diff(velocities, axis=0), axis=1)
    return float(np.sum(changes / (speeds[1:] + speeds[:-1] + _STILL)))


def fill_gaps(values: Doubles, known: Doubles, times: Doubles) -> Doubles:
    """Interpolate values, one for each of the `known` times, at other `times`."""
    columns = values.reshape(len(values), -1).T
    filled = [np.interp(times, known, column).astype(values.dtype) for column in columns]
    return np.column_stack(filled).reshape(len(times), *values.shape[1:])


def usual_interval(times: Doubles) -> float:
    return float(np.median(np.diff(times)))


def low_pass(values: Doubles, times: Doubles, sigma: float) -> Doubles:
    """Blur N×M values over time by a Gaussian of `sigma` seconds, or of a frame if that is more.

    It fits a line around each frame, so an even pan passes unchanged right up to the ends.
    """
    sigma = max(sigma, usual_interval(times))
    moments = np.zeros((3, len(times), 1))
    level, slope = np.zeros_like(values), np.zeros_like(values)
    for others, lags in _neighbours(times, 3 * sigma):
        lag = 3 * lags[:, None]
        weight = np.exp(-(lag**2) / 2) - np.exp(-4.5)  # Lowered to reach zero at 3σ.
        moments += weight * lag ** np.arange(3)[:, None, None]
        weighted = weight * (values[others] - values)
        level += weighted
        slope += lag * weighted
    total, first, second = moments
    second += 1e-9  # A frame with no neighbours has no slope.
    return values + (second * level - first * slope) / (total * second - first**2)


def high_pass(values: Doubles, times: Doubles, sigma: float) -> Doubles:
    """What is quicker than a blur of `sigma`. A tripod's pan has none, even as it starts."""
    for _ in range(2):
        values = values - low_pass(values, times, sigma)
    return values


def running_max(values: Doubles, times: Doubles, reach: float) -> Doubles:
    """The largest of non-negative values within `reach` seconds of each frame."""
    largest = values.copy()
    for others, lags in _neighbours(times, reach):
        np.maximum(largest, values[others] * (np.abs(lags) < 1), out=largest)
    return largest


def envelope(values: Doubles, times: Doubles, ease: float) -> Doubles:
    """A smooth curve over non-negative values, which takes `ease` seconds to rise or fall."""
    plateau = running_max(values, times, ease / 2)
    total, weights = np.zeros_like(values), np.zeros_like(values)
    for others, lags in _neighbours(times, ease / 2):
        weight = 1 - lags**2
        total += weight * plateau[others]
        weights += weight
    return total / weights


def _neighbours(times: Doubles, reach: float) -> Iterator[tuple[NDArray[Any], Doubles]]:
    """For each offset, every frame's neighbour and its lag in reaches: ±1 if it is out of reach."""
    frames = np.arange(len(times))
    most = int(np.max(np.searchsorted(times, times + reach) - frames))
    for offset in range(1 - most, most):
        others = np.clip(frames + offset, 0, len(times) - 1)
        lags = np.clip((times[others] - times) / reach, -1, 1)
        yield others, np.where(others == frames + offset, lags, 1.0)
