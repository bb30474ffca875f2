import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.tracking.cells import drift_errors, drifted, field
from tests.tracking.scenes import camera, errors, filmed, ground, shaky
from tgrasta_cli.geometry.maps import size_of
from tgrasta_cli.settings import Method
from tgrasta_cli.tracking.storage import restore_tracker, tracker_state
from tgrasta_cli.tracking.tracker import Tracker
from tgrasta_cli.tracking.window import Window

CELLS = field(0, 192)
WANDER = np.random.default_rng(0).uniform(-5, 5, (16, 2))


def fresh(frames, transform="translation", **method):
    method = Method(transform=transform, **method)
    return Tracker(Window(size_of(frames[0])), method, may_be_still=False, dense=True)


def tracked(frames, **method):
    tracker = fresh(frames, **method)
    poses = tracker.train((frame, None) for frame in frames)
    return poses if method.get("mode") == "batch" else [tracker.track(it) for it in frames]


def worst(frames, offsets, **method):
    poses = tracked(frames, **method)
    assert {pose.status for pose in poses} == {"ok"}
    return drift_errors([pose.transform for pose in poses], offsets).max()


def counts(light, seed=0):
    return np.random.default_rng(seed).poisson(light).astype(np.uint16)


@pytest.mark.parametrize("mode", ["online", "batch", "trained"])
def test_bright_cells_are_placed_to_a_hundredth_of_a_pixel(mode):
    assert worst(counts(100 + 4000 * drifted(CELLS, WANDER)), WANDER, mode=mode) < 0.01


def test_cells_that_bleach_to_a_fiftieth_are_followed():
    gains = np.geomspace(3000, 60, len(WANDER))[:, None, None]
    assert worst(counts(100 + gains * drifted(CELLS, WANDER)), WANDER) < 0.15


@pytest.mark.parametrize("depth", [np.uint8, np.uint16, np.float32])
def test_cells_as_faint_as_the_noise_are_aligned(depth):
    assert worst(counts(100 + 10 * drifted(CELLS, WANDER)).astype(depth), WANDER) < 0.7


def test_among_faint_frames_noise_is_blank_and_another_dish_is_a_cut():
    frames = counts(100 + 10 * drifted(CELLS, WANDER))
    tracker = fresh(frames)
    tracker.train((frame, None) for frame in frames)
    other = counts(100 + 10 * drifted(field(1, 192), WANDER[:4]))
    later = [frames[0], counts(np.full((192, 192), 100), 1), frames[1], *other]
    statuses = [tracker.track(frame).status for frame in later]
    assert statuses == ["ok", "blank", "ok", "failed", "failed", "cut", "ok"]


def test_noise_alone_is_blank_but_speckle_is_a_scene():
    assert {pose.status for pose in tracked(counts(np.full((6, 96, 96), 100)))} == {"blank"}
    speckle, offsets = counts(np.full((120, 120), 100)), [(0, 0), (7, 3), (2, 11)]
    assert worst([speckle[y : y + 96, x : x + 96] for x, y in offsets], offsets) < 0.02


def test_single_photons_are_not_taken_for_hot_pixels():
    assert worst(counts(0.05 + 0.5 * drifted(CELLS, WANDER)), WANDER) < 0.7


@pytest.mark.parametrize("seed", range(3))
def test_a_view_that_drifts_away_is_not_matched_to_other_cells_of_the_first(seed):
    dish, offsets = np.uint16(100 + 4000 * field(seed, 260)), np.outer(range(30), (7, 5))
    poses = tracked([dish[y : y + 128, x : x + 128] for x, y in offsets])
    assert drift_errors([pose.transform for pose in poses], offsets).max() < 0.1


def test_hot_pixels_do_not_hold_the_frames_still():
    frames = counts(100 + 20 * drifted(CELLS, WANDER))
    frames[:, *np.random.default_rng(0).integers(0, 192, (2, 10))] = 4000
    assert worst(frames, WANDER) < 0.4


@pytest.mark.parametrize("one", [np.uint8(1), np.uint8(255), np.uint16(1), np.float32(1e-4)])
@pytest.mark.parametrize("discs", [[(90, 100, 9), (150, 140, 5)], [(130, 125, 92)]], ids=str)
def test_label_images_align_whatever_marks_them(one, discs):
    labels = np.zeros((256, 256), np.uint8)
    for x, y, radius in discs:
        cv2.circle(labels, (x, y), radius, 1, -1)
    frames = [labels * one, np.roll(labels, (18, -31), axis=(0, 1)) * one]
    assert worst(frames, [(0, 0), (31, -18)]) < 0.02


def test_the_scale_of_the_values_changes_nothing():
    frames = counts(100 + 10 * drifted(CELLS, WANDER[:8])).astype(np.float32)
    small, large = ([pose.transform for pose in tracked(frames * k)] for k in (2**-20, 2**10))
    assert_allclose(small, large, atol=1e-3)


def test_a_moving_shadow_does_not_pull_the_dense_fit():
    cameras, scene = shaky(12, degrees=0), ground(0)
    frames = filmed(scene, [camera(), *cameras[1:]])
    for index, frame in enumerate(frames):
        frame[:, 15 * index : 15 * index + 60] //= 4
    assert errors([camera(), *cameras[1:]], tracked(frames)).max() < 0.06


def test_a_restored_tracker_carries_on_exactly_in_noise():
    frames = counts(100 + 10 * drifted(CELLS, WANDER[:8]))
    first, second = fresh(frames), fresh(frames)
    first.train((frame, None) for frame in frames)
    first.track(frames[0])
    restore_tracker(second, tracker_state(first, history=True))
    for frame in frames:
        assert_array_equal(first.track(frame).transform, second.track(frame).transform)
