import subprocess
import sys

import numpy as np
import pytest

from tests.stabilization.measures import clearance, jerks, motions, seen, shows_no_border, views
from tests.stabilization.paths import pan, placed, planned, shake
from tgrasta_cli.settings import Size
from tgrasta_cli.tracking.pose import Status


@pytest.mark.parametrize("seed", range(5))
def test_violent_shake_on_a_fixed_camera_is_locked(seed):
    size = Size(176, 144)
    places = placed(shake(200, shift=10, degrees=5, seed=seed), size)
    plan = planned(places, size=size)
    assert motions(plan) == ["lock"]
    assert np.ptp(seen(places, plan.transforms, size), axis=0).max() < 1e-6
    assert plan.shots[0].view >= 0.57
    assert clearance(plan, size).min() == pytest.approx(0, abs=1e-3)


def test_a_crooked_first_frame_does_not_set_the_view():
    path = shake(100)
    path[0] = 6, 6, 0.5
    places = placed(path)
    plan = planned(places @ np.linalg.inv(places[0]))
    top_left, top_right = seen(places, plan.transforms)[0, :2]
    assert abs(top_right[1] - top_left[1]) < 1.5


def test_shake_to_one_side_is_cropped_on_that_side_alone():
    path = np.zeros((200, 3))
    path[::3, 1] = 18
    assert planned(placed(path)).shots[0].view == pytest.approx((1 - 18 / 359) ** 2, abs=0.002)


def test_a_long_lock_does_not_drift():
    places = placed(shake(10_000))
    assert np.ptp(seen(places, planned(places).transforms), axis=0).max() < 1e-6


def test_a_rattling_mount_that_settles_is_locked():
    path = shake(400, shift=10)
    path[:, 1] += np.interp(np.arange(400), [100, 250], [0, 25])
    assert motions(planned(placed(path))) == ["lock"]


def test_a_hand_that_wanders_is_followed():
    path = shake(300, shift=2)
    path[:, 0] += 25 * np.sin(np.arange(300) / 40)
    assert motions(planned(placed(path))) == ["smooth"]
    assert motions(planned(placed(path), motion="lock")) == ["lock"]


def test_a_knocked_tripod_glides_to_its_new_view():
    path = shake(600, shift=1, degrees=0)
    path[300:, 0] += 50
    places = placed(path)
    plan = planned(places)
    assert jerks(places, plan.transforms).max() < 2.5
    assert plan.shots[0].view > 0.98


def test_repeated_bumps_get_one_crop_and_no_pumping_zoom():
    path = shake(600, shift=1, degrees=0)
    path[50::100, 1] += 30
    assert np.ptp(views(planned(placed(path)))) < 1e-9


def test_a_bump_too_hard_to_hide_still_shows_no_border():
    path = shake(300, shift=1)
    path[150, 1] += 170
    plan = planned(placed(path), motion="lock")
    assert motions(plan) == ["lock"]
    assert shows_no_border(plan)
    assert views(plan).min() > 0.24


@pytest.mark.parametrize("statuses", [{}, {100: Status.MOVED}])
@pytest.mark.parametrize("crop", ["auto", "none"])
def test_a_lock_on_a_camera_that_leaves_follows_it_and_warns(statuses, crop):
    places = placed(pan(200, speed=8) + shake(200, degrees=0))
    plan = planned(places, statuses=statuses, motion="lock", crop=crop)
    assert motions(plan) == ["smooth"]
    assert jerks(places, plan.transforms).max() < 0.5
    (warning,) = plan.warnings
    assert "frames 1 to 200" in warning


def test_an_uncropped_lock_holds_a_view_that_no_crop_could():
    places = placed(pan(100, speed=4.5))
    plan = planned(places, motion="lock", crop="none")
    assert np.ptp(seen(places, plan.transforms), axis=0).max() < 1e-6
    assert views(plan) == pytest.approx(1, abs=1e-4)
    assert not plan.warnings


def test_a_lock_does_not_load_scipy(pytestconfig):
    code = (
        "import sys; from tests.stabilization.paths import *; planned(placed(shake(50)));"
        "sys.exit('scipy.optimize' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=pytestconfig.rootpath).returncode == 0
