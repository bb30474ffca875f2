"""The live planner, on paths that a faultless tracker reports."""

import numpy as np
import pytest

from tests.stabilization.measures import jerks
from tests.stabilization.paths import FPS, SIZE, pan, placed, shake
from tgrasta_cli.geometry.maps import apply, corners
from tgrasta_cli.settings import Framing
from tgrasta_cli.stabilization.causal import CausalPlanner
from tgrasta_cli.tracking.pose import Pose, Status

COUNT = 150
TIMES = np.arange(COUNT) / FPS


def posed(places, times):
    steps = [np.eye(3), *places[1:] @ np.linalg.inv(places[:-1])]
    for index, (place, step, time) in enumerate(zip(places, steps, times, strict=True)):
        yield index, Pose(place, step, Status.OK, 1.0, 0, 0, np.eye(3)), time


def steadied(places, times=TIMES, **framing):
    planned = CausalPlanner(SIZE, Framing(**framing)).plan(posed(places, times))
    return np.array([transform for _, transform in planned])


@pytest.mark.parametrize("delay", [0, 0.2, 1])
def test_a_frame_comes_after_the_delay_and_no_later(delay):
    frames = posed(placed(shake(COUNT)), TIMES)
    assert next(CausalPlanner(SIZE, Framing(delay=delay)).plan(frames))[0] == 0
    assert next(frames)[0] == round(delay * FPS) + 1


@pytest.mark.parametrize("speed", [0, 4])
def test_shake_goes_and_a_pan_stays(speed):
    places = placed(shake(COUNT) + pan(COUNT, speed))
    assert jerks(places, steadied(places)).mean() < 0.02 * jerks(places).mean()


@pytest.mark.parametrize("delay", [0, 1])
def test_no_border_shows_however_wild_the_shake(delay):
    places = placed(shake(COUNT, shift=60, degrees=5) + pan(COUNT))
    points = apply(steadied(places, delay=delay), corners(SIZE))
    assert np.minimum(points, np.subtract(SIZE, 1) - points).min() > -1e-3


def test_garbled_stamps_do_not_jolt_an_even_pan():
    places, stamps = placed(shake(COUNT, 1, 0.1) + pan(COUNT, 6)), TIMES.copy()
    stamps[60:64] = stamps[63]
    stamps[90:] += np.random.default_rng(0).uniform(-0.4, 0.4, COUNT - 90) / FPS
    assert jerks(places, steadied(places, stamps)).max() < 1.5


def test_a_pan_goes_on_through_dropped_frames():
    kept = np.delete(np.arange(COUNT), np.s_[70:80])
    places = placed(shake(COUNT, 1, 0.1) + pan(COUNT, 6))[kept]
    across = apply(np.linalg.inv(places) @ steadied(places, TIMES[kept]), corners(SIZE))[:, 0, 0]
    assert np.diff(across) / np.diff(kept) == pytest.approx(6, abs=0.5)
