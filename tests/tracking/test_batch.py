import cv2
import numpy as np
import pytest
from scipy.linalg import subspace_angles

from tests.tracking.scenes import SIZE, camera, errors, film, filmed, ground, shaky, traced, trained
from tgrasta_cli.settings import Box, Method, Size
from tgrasta_cli.tracking.pose import Status
from tgrasta_cli.tracking.tracker import Tracker
from tgrasta_cli.tracking.window import Window


def batch(frames, window=None, *, pinned=False, **method):
    tracker = Tracker(window or Window(SIZE), Method(mode="batch", **method))
    return tracker, tracker.train(((frame, None) for frame in frames), pinned=pinned)


def ranks(tracker):
    return [len(level.subspace.basis) for level in tracker.store.current.reference.levels]


def varying(count, dimensions):
    """Scenes from a planted subspace, and the pictures that span it."""
    spanning = np.array([ground(seed) - 128 for seed in range(dimensions)])
    mixes = np.random.default_rng(0).uniform(-0.45, 0.45, (count, dimensions))
    mixes[:, 0] = 1
    return list(128 + np.tensordot(mixes, spanning, 1).astype(np.float32) * 0.7), spanning


def test_a_planted_subspace_is_recovered_under_outliers_and_known_warps():
    (scenes, spanning), cameras = varying(40, 3), shaky(40)
    random, frames = np.random.default_rng(1), []
    for scene, matrix in zip(scenes, cameras, strict=True):
        frame, (x, y) = film(scene, matrix), random.integers(0, 110, 2)
        frame[y : y + 40, x : x + 50] = random.integers(0, 256, (40, 50))
        frames.append(frame)
    tracker, poses = batch(frames)
    assert errors(cameras, poses).max() < 0.25
    assert ranks(tracker)[-1] == 3

    finest, window = tracker.store.current.reference.levels[-1], tracker.window
    home, to_frame = window.start(SIZE, None), np.linalg.solve(poses[0].transform, cameras[0])
    pyramids = (
        window.pyramid(film(128 + s, to_frame), home, None, tracker.layout.params, cropped=False)
        for s in spanning
    )
    planted = np.array([it.read(0, home, finest.points)[0][0] for it in pyramids])
    # Unrelated subspaces of 4,000 pixels are at right angles. Local contrast is not quite linear.
    assert np.cos(subspace_angles(planted.T, finest.subspace.basis.T)).min() > 0.7


def test_a_scene_that_never_changes_gets_rank_one():
    assert ranks(trained(filmed(ground(0), shaky(24), noise=5)))[-1] == 1


def test_a_high_rank_does_not_learn_the_misalignment():
    cameras = shaky(30, shift=10, degrees=5)
    tracker, poses = batch(filmed(ground(0), cameras), rank=10)
    assert set(ranks(tracker)) == {10}
    assert errors(cameras, poses).max() < 0.1


@pytest.mark.parametrize("group", ["euclidean", "affine", "homography"])
def test_the_set_neither_drifts_nor_shrinks(group):
    window = Window(Size(80, 60), Box(60, 45, 80, 60))
    _, poses = batch(filmed(ground(0), shaky(30, degrees=5)), window, transform=group)
    mean = traced([pose.transform for pose in poses], window.size).mean(axis=0)
    assert np.abs(mean - [[76, 124, 124, 76], [57, 57, 93, 93]]).max() < 0.2


def test_a_pinned_window_stays_on_what_the_first_frame_shows():
    window = Window(Size(80, 60), Box(60, 45, 80, 60))
    _, poses = batch(filmed(ground(0), shaky(12)), window, pinned=True)
    assert np.abs(poses[0].transform[:2, 2] - [60, 45]).max() < 0.1


@pytest.mark.parametrize("odd", [0, 5])
def test_strangers_and_blanks_are_flagged_and_spoil_nothing(odd):
    cameras = shaky(12)
    frames = filmed(ground(0), cameras)
    frames[odd], frames[8] = film(ground(1), camera()), np.zeros_like(frames[0])
    _, poses = batch(frames)
    flagged = {index: pose.status for index, pose in enumerate(poses) if pose.status != "ok"}
    assert flagged == {odd: Status.FAILED, 8: Status.BLANK}
    rest = [index for index in range(12) if index not in flagged]
    assert errors([cameras[i] for i in rest], [poses[i] for i in rest]).max() < 0.1


@pytest.mark.parametrize(
    "changes",
    [
        [lambda f, gain=gain: np.uint8(np.clip(f * gain, 0, 255)) for gain in (0.12, 1.0, 2.2)],
        [lambda f, blur=blur: cv2.GaussianBlur(f, (0, 0), blur) for blur in (0.3, 1.5, 3)],
        [lambda f: f] * 2,
    ],
    ids=["bracket", "focus stack", "pair"],
)
def test_a_few_unlike_pictures_align(changes):
    cameras = shaky(len(changes))
    frames = [change(f) for change, f in zip(changes, filmed(ground(0), cameras), strict=True)]
    _, poses = batch(frames)
    assert {pose.status for pose in poses} == {Status.OK}
    assert errors(cameras, poses).max() < 0.35
