from itertools import pairwise

import cv2
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.tracking.scenes import (
    MARGIN,
    SIZE,
    camera,
    errors,
    film,
    filmed,
    ground,
    shaky,
    traced,
    trained,
)
from tgrasta_cli.grasta.trained import align_trained
from tgrasta_cli.settings import Box, Size
from tgrasta_cli.tracking.params import TrackingParams
from tgrasta_cli.tracking.storage import restore_tracker, tracker_state
from tgrasta_cli.tracking.window import Window

GROUND = ground(0)


def tracked(frames, **options):
    tracker = trained(frames[:12], **options)
    return [tracker.track(frame) for frame in frames]


def flagged(poses):
    return {index: str(pose.status) for index, pose in enumerate(poses) if pose.status != "ok"}


def bases(tracker):
    return [level.subspace.basis.copy() for level in tracker.store.current.reference.levels]


def step_errors(cameras, poses):
    true = traced([after @ np.linalg.inv(before) for before, after in pairwise(cameras)])
    return np.linalg.norm(traced([pose.step for pose in poses[1:]]) - true, axis=1).max(axis=1)


@pytest.mark.parametrize(
    ("group", "freedom"),
    [
        ("translation", [[0, 0, 6], [0, 0, 6], [0, 0, 0]]),
        ("affine", [[0.03, 0.03, 6], [0.03, 0.03, 6], [0, 0, 0]]),
        ("homography", [[0.02, 0.02, 6], [0.02, 0.02, 6], [2e-4, 2e-4, 0]]),
    ],
)
def test_known_warps_are_recovered(group, freedom):
    warps = np.eye(3) + np.random.default_rng(0).uniform(-1, 1, (25, 3, 3)) * freedom
    cameras = warps @ camera()
    assert errors(cameras, tracked(filmed(GROUND, cameras), transform=group)).max() < 0.1


@pytest.mark.parametrize(("group", "zoom"), [("euclidean", 0), ("similarity", 0.05)])
def test_turns_and_zooms_are_recovered_without_shear(group, zoom):
    moves = np.random.default_rng(0).uniform(-1, 1, (25, 4)) * [5, 5, 4, zoom] + [0, 0, 0, 1]
    cameras = [camera(*move) for move in moves]
    poses = tracked(filmed(GROUND, cameras), transform=group)
    assert errors(cameras, poses).max() < 0.1
    assert max(np.linalg.cond(pose.transform[:2, :2]) for pose in poses) == pytest.approx(1)


def test_plain_grasta_moves_nothing_and_still_learns():
    frames = filmed(GROUND, shaky(15, shift=1, degrees=0))
    tracker = trained(frames, transform="none")
    before = bases(tracker)
    for frame in frames:
        assert np.allclose(tracker.track(frame).transform, np.eye(3))
    assert not np.array_equal(before[-1], bases(tracker)[-1])


@pytest.mark.parametrize("seed", range(3))
def test_violent_shake_converges(seed):
    cameras = shaky(40, shift=20, degrees=8, seed=seed)
    poses = tracked(filmed(ground(seed), cameras))
    assert all(pose.status.aligned for pose in poses)
    assert errors(cameras, poses).max() < 0.2


@pytest.mark.parametrize("subspaces", [1, 2, 5])
def test_every_subspace_of_the_union_is_updated(subspaces):
    cameras = shaky(14, shift=3, degrees=0.5)
    frames = filmed(GROUND, cameras)
    tracker = trained(frames, subspaces=subspaces)
    before = bases(tracker)
    poses = [tracker.track(frame) for frame in frames]
    changed = [not np.array_equal(*pair) for pair in zip(before, bases(tracker), strict=True)]
    assert changed == [True] * subspaces
    assert errors(cameras, poses).max() < 0.1


def test_the_trained_mode_learns_nothing():
    cameras = shaky(20)
    frames = filmed(GROUND, cameras)
    tracker = trained(frames[:10], mode="trained")
    before = tracker_state(tracker, history=False)
    assert errors(cameras, [tracker.track(frame) for frame in frames]).max() < 0.1
    np.testing.assert_equal(tracker_state(tracker, history=False), before)


def test_a_frame_that_fails_is_flagged_and_never_learned():
    frames = filmed(GROUND, shaky(12))
    tracker = trained(frames)
    last = tracker.track(frames[0])
    before = tracker_state(tracker, history=False)
    for frame, status in ((film(ground(1), camera()), "failed"), (frames[0] * 0 + 7, "blank")):
        pose = tracker.track(frame)
        assert pose.status == status
        assert_array_equal(pose.transform, last.transform)
    np.testing.assert_equal(tracker_state(tracker, history=False), before)
    assert tracker.track(frames[1]).status == "ok"


def test_a_cut_starts_a_scene_and_the_first_one_is_remembered():
    cameras = shaky(45)
    frames = filmed(GROUND, cameras)
    frames[15:30] = filmed(ground(1), cameras[15:30])
    poses = tracked(frames)
    assert flagged(poses) == {15: "failed", 16: "failed", 17: "cut", 30: "cut"}
    assert poses[30].scene == poses[0].scene != poses[17].scene
    assert errors(cameras[:15] + cameras[30:], poses[:15] + poses[30:]).max() < 0.1
    assert errors(cameras[17:30], poses[17:30]).max() < 0.1


def test_most_of_a_changed_background_is_learned_in_forty_frames():
    frames = filmed(GROUND, shaky(12))
    tracker = trained(frames)
    changed = filmed(0.5 * GROUND + 0.5 * ground(1), shaky(41))
    finest, misfits = tracker.store.current.reference.levels[-1], []
    params = TrackingParams()
    for frame in [frames[0], *changed]:
        tracker.track(frame)
        image = finest.image(tracker.history.previous.pyramid, params)
        whole = align_trained(finest.subspace, image, tracker.history.transform, params.grasta)
        misfits.append(1 - whole.score)
    unchanged, first, *_, last = misfits
    assert first > 0.2
    assert last - unchanged < (first - unchanged) / 2


def test_a_long_locked_shot_does_not_drift():
    """Not even while the scene slowly turns into another."""
    cameras, other = shaky(600, shift=2, degrees=0.3), ground(1)
    frames = (
        film(GROUND + (other - GROUND) * index / 1200, matrix, noise=4, seed=index)
        for index, matrix in enumerate(cameras)
    )
    assert errors(cameras, tracked(list(frames)))[-50:].mean() < 0.1


@pytest.mark.parametrize("fill", [0, 255])
def test_flat_borders_take_no_part(fill):
    cameras = shaky(20)
    frames = filmed(128 + (GROUND - 128) / 5, cameras)
    for frame in frames:
        frame[:25] = frame[-25:] = frame[:, :30] = frame[:, -30:] = fill
    poses = tracked(frames)
    assert errors(cameras, poses).max() < 0.25
    assert min(pose.score for pose in poses) > 0.9


def test_ignored_pixels_take_no_part():
    cameras = shaky(20, shift=4, degrees=1)
    frames, ignore = filmed(GROUND, cameras), np.zeros(SIZE[::-1], bool)
    ignore[:, 80:] = True
    for frame in frames:
        frame[ignore] = film(ground(1), camera())[ignore]
    poses = tracked(frames, ignore=ignore, transform="euclidean")
    assert errors(cameras, poses).max() < 0.15


def with_person(frame, left, width=85):
    """A boldly dressed figure, as high as the frame."""
    coat = cv2.resize(np.random.default_rng(5).integers(0, 256, (25, 14), np.uint8), (width, 150))
    place = np.array([[1, 0, left], [0, 1, 0]], float)
    return cv2.warpAffine(coat, place, SIZE, dst=frame.copy(), borderMode=cv2.BORDER_TRANSPARENT)


@pytest.mark.parametrize("pan", [0, 1.0])
@pytest.mark.parametrize("pace", [1.5, 4])
def test_a_person_who_fills_much_of_the_frame_drags_nothing_along(pan, pace):
    cameras = [
        camera(pan * index - 40) @ np.linalg.solve(camera(), shake)
        for index, shake in enumerate(shaky(90, shift=2, degrees=0.5))
    ]
    frames = filmed(128 + (GROUND - 128) / 2, cameras)
    frames = [with_person(frame, pace * index - 100) for index, frame in enumerate(frames)]
    poses = tracked(frames, exact_steps=True)
    # Going along with the person would put every step out by `pace + pan`, and more with shake.
    assert step_errors(cameras, poses).mean() < 0.25
    assert errors(cameras, poses).max() < 1.5


def test_a_pan_opens_views_and_comes_back_without_drift():
    wide = ground(0, (900, 350))
    places = [*range(0, 480, 12), *range(480, -1, -12)]
    cameras = [camera(x, degrees=np.sin(x)) for x in places]
    poses = tracked(filmed(wide, cameras), exact_steps=True)
    assert {pose.scene for pose in poses} == {0}
    assert len({pose.keyframe for pose in poses}) > 5
    assert poses[-1].keyframe == poses[0].keyframe
    assert step_errors(cameras, poses).max() < 0.3
    assert np.abs(np.subtract(*traced([poses[0].transform, poses[-1].transform]))).max() < 0.1


def test_a_zoom_is_followed():
    cameras = [camera(zoom=0.6 * 1.03**index) for index in range(45)]
    poses = tracked(filmed(cv2.GaussianBlur(GROUND, (0, 0), 0.8), cameras))
    assert all(pose.status.aligned for pose in poses)
    assert errors(cameras, poses).max() < 1.5


def test_a_window_follows_its_object_across_the_frame():
    face, frames = film(ground(3), camera())[:50, :40], []
    for index in range(30):
        frame = film(GROUND, camera(), seed=index)
        frame[20 + 2 * index : 70 + 2 * index, 10 + 5 * index : 50 + 5 * index] = face
        frames.append(frame)
    tracker = trained(frames[:1], window=Window(Size(40, 50), Box(10, 20, 40, 50)))
    found = np.array([tracker.track(frame).transform[:2, 2] for frame in frames])
    assert np.abs(found - [[10 + 5 * index, 20 + 2 * index] for index in range(30)]).max() < 0.5


def test_boxes_of_any_scale_are_brought_to_one_window():
    window, random = Window(Size(60, 45), scaled=True), np.random.default_rng(0)
    cameras = [camera(zoom=zoom) for zoom in np.linspace(0.7, 2.2, 10)]
    frames, boxes = filmed(cv2.GaussianBlur(GROUND, (0, 0), 1), cameras), []
    for matrix in cameras:
        x, y, _ = matrix @ [MARGIN + 70, MARGIN + 52, 1] + random.uniform(-3, 3, 3)
        boxes.append(Box(x, y, *(matrix[0, 0] * random.uniform(0.95, 1.05) * np.array([60, 45]))))
    tracker = trained([], window=window)
    poses = tracker.train(zip(frames, boxes, strict=True))
    assert errors(cameras, poses, window.size).max() < 0.4


@pytest.mark.parametrize(
    "convert",
    [
        lambda frame: cv2.cvtColor(frame, cv2.COLOR_GRAY2BGRA),
        lambda frame: frame.astype(np.uint16) + 30_000,
        lambda frame: frame.astype(np.float32) * 1e-6,
        lambda frame: np.where(frame == 100, np.nan, frame - 128.0).astype(np.float32),
    ],
    ids=["alpha", "faint on a pedestal", "tiny floats", "signed with gaps"],
)
def test_any_depth_aligns(convert):
    cameras = shaky(14)
    assert errors(cameras, tracked(list(map(convert, filmed(GROUND, cameras))))).max() < 0.2


@pytest.mark.parametrize("shape", [(1, 1), (2, 300), (5, 5), (9, 9), (300, 12)])
def test_tiny_and_thin_frames_give_finite_transforms(shape):
    frames = list(np.random.default_rng(0).integers(0, 256, (6, *shape), np.uint8))
    poses = tracked(frames, window=Window(Size(*shape[::-1])), exact_steps=True)
    assert np.isfinite([pose.transform for pose in poses]).all()


def test_a_restored_tracker_carries_on_exactly():
    frames = filmed(ground(0, (700, 350)), [camera(9 * index) for index in range(30)])
    first, second = trained(frames[:4], exact_steps=True), trained([], exact_steps=True)
    for frame in frames[:15]:
        first.track(frame)
    restore_tracker(second, tracker_state(first, history=True))
    for frame in frames[15:]:
        assert_array_equal(first.track(frame).transform, second.track(frame).transform)


def test_a_window_that_is_covered_for_a_moment_does_not_leap_to_a_look_alike():
    scene = GROUND.copy()
    scene[150:200, 200:240] = (scene[150:200, 160:200] + scene[150:200, 200:240]) / 2
    frames = filmed(scene, [camera()] * 20)
    for frame in frames[12:16]:
        frame[50:100, 60:85] = film(ground(2), camera())[:50, :25]
    poses = tracked(frames, window=Window(Size(40, 50), Box(60, 50, 40, 50)))
    assert max(abs(pose.transform[0, 2] - 60) for pose in poses) < 10
    assert abs(poses[-1].transform[0, 2] - 60) < 0.1


def test_a_star_field_is_not_blank():
    random, sky = np.random.default_rng(0), np.zeros((1000, 1400), np.float32)
    sky[random.integers(0, 1000, 200), random.integers(0, 1400, 200)] = random.exponential(900, 200)
    sky = cv2.GaussianBlur(sky, (0, 0), 1.2) + 15
    shifts = [(9 * index, 4 * index) for index in range(5)]
    crops = (sky[y : y + 800, x : x + 1200] + random.normal(0, 3, (800, 1200)) for x, y in shifts)
    frames = [np.clip(crop, 0, 255).astype(np.uint8) for crop in crops]
    poses = tracked(frames, window=Window(Size(1200, 800)), transform="translation")
    found = np.array([poses[0].transform[:2, 2] - pose.transform[:2, 2] for pose in poses])
    assert np.abs(found - shifts).max() < 0.3


@pytest.mark.parametrize(("backdrop", "bare"), [(GROUND * 0 + 150, True), (GROUND, False)])
def test_a_ball_on_a_bare_wall_is_not_taken_for_the_scene(backdrop, bare):
    frames = filmed(backdrop, [camera()] * 20)
    for index, frame in enumerate(frames):
        cv2.circle(frame, (10 + 9 * index, 70), 10, 30, -1)
    tracker = trained([])
    tracker.train(((frame, None) for frame in frames), may_be_textureless=True)
    poses = [tracker.track(frame) for frame in frames]
    assert (tracker.textureless, flagged(poses)) == (bare, {})
    assert errors([camera()] * 20, poses).max() < 0.1


def test_someone_seated_who_holds_most_of_the_texture_does_not_move_a_still_camera():
    room = 128 + (GROUND - 128) / 2
    room[130:250, 130:270] = 128
    frames = filmed(room, [camera()] * 30)
    coat = cv2.resize(np.random.default_rng(5).integers(0, 256, (22, 24), np.uint8), (140, 130))
    for index, frame in enumerate(frames):
        place = np.array([[1, 0, 30 + 4 * np.sin(index / 2)], [0, 1, 25 + 3 * np.cos(index / 3)]])
        cv2.warpAffine(coat, place, SIZE, dst=frame, borderMode=cv2.BORDER_TRANSPARENT)
    assert errors([camera()] * 30, tracked(frames)).max() < 0.2


def test_captions_in_every_corner_do_not_pass_for_a_still_camera():
    cameras = shaky(14)
    frames = filmed(GROUND, cameras)
    for frame in frames:
        for place in ((2, 14), (140, 14), (2, 146), (140, 146)):
            cv2.putText(frame, "12:45 CAM", place, cv2.FONT_HERSHEY_PLAIN, 0.8, 255)
    assert errors(cameras, tracked(frames)).max() < 0.2


@pytest.mark.parametrize("change", ["cut", "pan"])
def test_a_new_keyframe_grows_to_the_rank_that_was_asked_for(change):
    wide, cameras = ground(0, (700, 350)), shaky(12)
    if change == "pan":
        cameras += [camera(x) for x in range(0, 150, 15)]
    later = [matrix @ np.linalg.solve(camera(), cameras[-1]) for matrix in shaky(15, shift=2)]
    tracker = trained(filmed(wide, cameras[:12]), rank=4)
    frames = filmed(wide, cameras) + filmed(wide if change == "pan" else ground(1), later)
    poses = [tracker.track(frame) for frame in frames]
    assert poses[-1].keyframe > 0
    assert {len(basis) for basis in bases(tracker)} == {4}
    assert errors(later[-8:], poses[-8:]).max() < 0.1
