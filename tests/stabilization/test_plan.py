import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.stabilization.measures import jerks, motions, seen, shows_no_border, views
from tests.stabilization.paths import pan, placed, planned, shake
from tgrasta_cli.settings import Size
from tgrasta_cli.tracking.pose import Status

either_camera = pytest.mark.parametrize("speed", [0, 4], ids=["fixed", "travelling"])


@pytest.mark.parametrize("failures", [0, 1, 2, 5])
def test_each_shot_is_planned_as_if_it_stood_alone(failures):
    fixed, travelling = placed(shake(100)), placed(pan(120) + shake(120, shift=12, seed=1))
    waiting = min(failures, 2)
    cut = 100 + waiting
    statuses = dict.fromkeys(range(cut - failures, cut), Status.FAILED) | {cut: Status.CUT}
    plan = planned(np.concatenate([fixed, travelling]), statuses=statuses)
    assert [shot[:3] for shot in plan.shots] == [(0, 100, "lock"), (100, 120, "smooth")]
    sound = cut - failures
    assert plan.transforms[:sound] == pytest.approx(planned(fixed[:sound]).transforms)
    assert plan.transforms[cut:] == pytest.approx(
        planned(travelling[waiting:]).transforms, abs=0.01
    )


@either_camera
@pytest.mark.parametrize(("status", "length"), [(Status.BLANK, 45), (Status.FAILED, 1)])
def test_a_covered_lens_or_a_flash_causes_no_jerk_and_no_zoom(speed, status, length):
    places = placed(pan(300, speed) + shake(300, degrees=0))
    gap = range(130, 130 + length)
    plan, whole = planned(places, statuses=dict.fromkeys(gap, status)), planned(places)
    assert motions(plan) == motions(whole)
    assert views(plan) == pytest.approx(whole.shots[0].view, abs=0.01)
    assert np.delete(jerks(places, plan.transforms), range(gap.start - 2, gap.stop)).max() < 0.5
    before, after = seen(places, plan.transforms)[[gap.start - 1, gap.stop]].mean(axis=1)
    assert (after - before) / (length + 1) == pytest.approx([speed, 0], abs=0.2)
    assert shows_no_border(plan)


@either_camera
@pytest.mark.parametrize("bump", [[45], [20, 50, -30, 15, -8]], ids=["spike", "ringing"])
def test_one_hard_bump_causes_no_jerk_and_zooms_only_nearby(speed, bump):
    path = pan(450, speed) + shake(450, shift=2, degrees=0.1)
    calm = planned(placed(path))
    path[200 : 200 + len(bump), 1] += bump
    places = placed(path)
    plan = planned(places)
    assert motions(plan) == motions(calm)
    assert jerks(places, plan.transforms).max() < 0.6
    assert np.delete(views(plan), range(130, 280)) == pytest.approx(calm.shots[0].view, abs=0.005)
    assert shows_no_border(plan)


@pytest.mark.parametrize("motion", ["auto", "lock", "smooth"])
@pytest.mark.parametrize("count", [0, 1, 2, 5, 200])
def test_a_still_clip_comes_back_untouched(motion, count):
    plan = planned(placed(shake(count, shift=0.1, degrees=0.01)), motion=motion)
    assert np.array_equal(plan.transforms, np.tile(np.eye(3), (count, 1, 1)))
    assert not plan.warnings


def test_a_pan_from_a_tripod_comes_back_untouched():
    path = shake(240, shift=0.05, degrees=0)
    path[:, 0] += np.cumsum(np.interp(np.arange(240), [30, 60, 150, 180], [0, 8, 8, 0]))
    plan = planned(placed(path))
    assert (plan.transforms == np.eye(3)).all()
    assert plan.shots[0].view == 1


def test_a_clip_with_nothing_to_align_on_comes_back_untouched():
    plan = planned(placed(shake(9)), statuses=dict.fromkeys(range(9), Status.BLANK))
    assert (plan.transforms == np.eye(3)).all()


@either_camera
def test_the_plotted_paths_are_the_camera_and_the_output(speed):
    path = pan(150, speed) + shake(150)
    places = placed(path)
    plan = planned(places)
    assert np.ptp(plan.before - path, axis=0) == pytest.approx(0, abs=0.5)
    centres = seen(places, plan.transforms).mean(axis=1)
    assert np.ptp(plan.after[:, :2] - centres, axis=0) == pytest.approx(0, abs=0.5)


@settings(max_examples=120)
@pytest.mark.filterwarnings("error")
@given(
    statuses=st.lists(st.sampled_from([Status.OK] * 12 + list(Status)), min_size=1, max_size=60),
    size=st.builds(Size, st.integers(2, 2000), st.integers(2, 2000)),
    violence=st.sampled_from([0.01, 1, 10, 100]),
    interval=st.sampled_from([0, 1 / 240, 1 / 30, 60]),
    unevenness=st.sampled_from([0, 0.3, 100]),
    motion=st.sampled_from(["auto", "lock", "smooth"]),
    smoothing=st.sampled_from([0, 0.01, 1, 1000]),
    seed=st.integers(0, 99),
)
def test_any_poses_give_every_frame_a_view_without_a_border(
    statuses, size, violence, interval, unevenness, motion, smoothing, seed
):
    count, random = len(statuses), np.random.default_rng(seed)
    places = placed(np.cumsum(shake(count, violence, violence, seed), axis=0), size)
    places[:, 2, :2] = random.normal(0, 1e-6 * violence, (count, 2))
    times = interval * (np.arange(count) + random.normal(0, unevenness, count))
    plan = planned(
        places, times, dict(enumerate(statuses)), size, motion=motion, smoothing=smoothing
    )
    assert sum(shot.frames for shot in plan.shots) == len(plan.transforms) == count
    assert shows_no_border(plan, size)
    assert min(shot.view for shot in plan.shots) >= 0.25 - 1e-6
    assert np.isfinite([plan.before, plan.after]).all()
