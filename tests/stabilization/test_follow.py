import numpy as np
import pytest
from scipy.optimize import linprog

from tests.stabilization.measures import clearance, jerks, motions, seen, shows_no_border, views
from tests.stabilization.paths import FPS, SIZE, pan, placed, planned, shake
from tgrasta_cli.geometry.maps import translation
from tgrasta_cli.stabilization import optimal
from tgrasta_cli.tracking.pose import Status


def about_the_centre(matrices):
    centre = translation(*np.subtract(SIZE, 1) / 2)
    return centre @ matrices @ np.linalg.inv(centre)


def test_a_shaky_pan_becomes_an_even_one_with_no_crop_to_spare():
    places = placed(pan(300) + shake(300))
    plan = planned(places)
    assert motions(plan) == ["smooth"]
    assert jerks(places, plan.transforms).mean() < 0.02 * jerks(places).mean()
    assert clearance(plan).min() == pytest.approx(0, abs=1e-3)
    assert plan.shots[0].view > 0.88


def test_the_crop_follows_the_shake():
    slight, hard = (
        planned(placed(pan(200) + shake(200, shift, 0))).shots[0].view for shift in (2, 20)
    )
    assert slight == pytest.approx((1 - 2 / 180) ** 2, abs=0.01)
    assert hard == pytest.approx((1 - 20 / 180) ** 2, abs=0.04)


def test_a_roll_alone_earns_a_crop():
    places = placed(pan(200) + shake(200, shift=0, degrees=1))
    assert jerks(places, planned(places).transforms).mean() < 0.05 * jerks(places).mean()


def test_a_slow_roll_is_levelled():
    path = pan(600)
    path[:, 2] = np.sin(2 * np.pi * np.arange(600) / (3 * FPS))
    assert np.ptp(planned(placed(path)).after[100:-100, 2]) < 0.35 * np.ptp(path[:, 2])


def test_smoothing_is_the_period_of_the_sway_that_counts_half_as_shake():
    path = pan(600)
    path[:, 1] = 18 * np.sin(2 * np.pi * np.arange(600) / (2 * FPS))
    left = {
        smoothing: np.ptp(planned(placed(path), smoothing=smoothing).after[100:-100, 1]) / 36
        for smoothing in (0.5, 2, 8)
    }
    assert left[0.5] > 0.9
    assert left[2] == pytest.approx(0.5, abs=0.1)
    assert left[8] < 0.05


def test_without_a_crop_there_is_no_zoom_and_the_view_stays_near():
    places = placed(pan(200) + shake(200))
    plan = planned(places, crop="none")
    assert views(plan) == pytest.approx(1, abs=0.002)
    assert -15 < clearance(plan).min() < -1
    assert jerks(places, plan.transforms).mean() < 0.02 * jerks(places).mean()


def test_rolling_shutter_skew_and_wobble_are_taken_out():
    path = pan(200) + shake(200, degrees=0)
    speeds = np.gradient(path, axis=0) / SIZE.height
    shutter = np.tile(np.eye(3), (200, 1, 1))
    shutter[:, :2, 1] -= 0.7 * speeds[:, :2]
    places = about_the_centre(shutter) @ placed(path)
    outline = seen(places, planned(places).transforms)
    left_sides = outline[:, 3] - outline[:, 0]
    before = seen(places, np.eye(3))
    assert (left_sides.std(axis=0) < 0.25 * (before[:, 3] - before[:, 0]).std(axis=0)).all()


def test_no_keystone_or_stretch_builds_up_on_a_long_walk():
    stride = about_the_centre(np.array([[1.004, 0.001, 2], [0, 1.002, 0], [3e-6, 0, 1]]))
    walked = [np.linalg.matrix_power(stride, count) for count in range(900)]
    transforms = planned(placed(shake(900)) @ walked).transforms
    top, right, bottom, left = np.linalg.norm(
        np.diff(seen(np.eye(3), transforms)[:, [0, 1, 2, 3, 0]], axis=1), axis=2
    ).T
    assert left / right == pytest.approx(1, abs=0.005)
    assert (top + bottom) / (left + right) == pytest.approx(639 / 359, rel=0.005)


def test_a_new_scene_on_the_way_is_no_cut():
    places = placed(pan(200) + shake(200))
    plan = planned(places, statuses={100: Status.MOVED})
    assert plan.transforms == pytest.approx(planned(places).transforms)


def test_an_even_pan_stays_even_in_time_when_frames_are_dropped():
    kept = np.flatnonzero(np.random.default_rng(1).random(300) > 0.2)
    places = placed((pan(300, speed=8) + shake(300, shift=2, degrees=0))[kept])
    centres = seen(places, planned(places, times=kept / FPS).transforms).mean(axis=1)
    assert np.diff(centres[:, 0]) / np.diff(kept) == pytest.approx(8, abs=0.3)


def test_garbled_stamps_of_evenly_taken_frames_cause_no_jerk():
    places = placed(pan(200) + shake(200, shift=1))
    times = np.arange(200.0)
    times[:9] = 0, 2, 3, 1, 7, 7, 7.001, 7.5, 8.2
    times[-1] += 1
    assert planned(places, times / FPS).transforms == pytest.approx(
        planned(places).transforms, abs=0.01
    )


@pytest.mark.parametrize("every", [2, 5])
def test_repeated_frames_do_no_harm(every):
    path = pan(240) + shake(240)
    repeated = np.repeat(path, 1 + (np.arange(240) % (every - 1) == 0), axis=0)
    places = placed(repeated)
    plan = planned(places)
    assert jerks(places, plan.transforms).mean() < 0.2
    assert plan.shots[0].view > planned(placed(path)).shots[0].view - 0.02
    assert shows_no_border(plan)


def test_windows_are_bounded_and_leave_no_seams(monkeypatch):
    sizes = []

    def recorded(costs, **problem):
        sizes.append(len(costs))
        return linprog(costs, **problem)

    monkeypatch.setattr(optimal, "linprog", recorded)
    path = pan(1500) + shake(1500, degrees=0)
    path[:, 1] += 60 * np.sin(np.arange(1500) / 50)
    places = placed(path)
    planned(places[:500])
    largest_of_short = max(sizes)
    assert jerks(places, planned(places).transforms)[10:-10].max() < 0.5
    assert max(sizes) < 1.01 * largest_of_short


@pytest.mark.parametrize("distance", [100, 1280])
@pytest.mark.parametrize("axis", [0, 1])
def test_a_quick_pan_that_stays_earns_no_crop(axis, distance):
    path = shake(204, shift=1, degrees=0)
    path[:, axis] += distance * (1 - np.cos(np.interp(np.arange(204), [90, 114], [0, np.pi]))) / 2
    places = placed(path)
    plan = planned(places, motion="smooth")
    assert views(plan).min() > 0.97
    assert jerks(places, plan.transforms)[:60].mean() < 0.1 * jerks(places)[:60].mean()
    assert shows_no_border(plan)


def test_a_pan_that_fills_the_clip_and_starts_at_once_earns_no_crop():
    path = shake(72, shift=2, degrees=0)
    path[:, 0] += np.interp(np.arange(72), [15, 57], [0, 2900])
    assert views(planned(placed(path))).min() > 0.95


@pytest.mark.parametrize("speed", [0, 4])
def test_a_smooth_bump_that_comes_back_is_still_hidden(speed):
    path = pan(300, speed) + shake(300, shift=1, degrees=0)
    path[150:165, 0] += 60 * np.hanning(15)
    places = placed(path)
    assert jerks(places, planned(places, motion="smooth").transforms).max() < 0.6


def test_a_sway_along_a_fast_pan_is_still_shake():
    path = pan(300, speed=12.0)
    path[:, 0] += 15 * np.sin(2 * np.pi * np.arange(300) / FPS)
    places = placed(path)
    # Its period is the smoothing time, so half of it goes.
    assert jerks(places, planned(places).transforms).mean() < 0.5 * jerks(places).mean()
