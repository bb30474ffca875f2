"""A camera that does not move is not said to, and one that begins to is followed."""

import cv2
import numpy as np
import pytest

from tests.tracking.scenes import SIZE, camera, errors, filmed, ground, shaky, trained

GROUND = ground(0)


def test_leaves_that_at_times_hide_everything_move_nothing():
    frames = filmed(GROUND, [camera()] * 90)
    for index, frame in enumerate(frames):
        leaves = ground(1 + index // 3)
        width = min(round(260 * np.sin(index / 15) ** 2), SIZE.width)
        for top in range(0, SIZE.height, 50):
            swing = camera(40 * np.sin(index / 4 + top), 0, 10 * np.cos(index / 5 + top))
            branch = np.s_[top : top + 50, :width]
            frame[branch] = cv2.warpPerspective(leaves, swing, SIZE)[branch]
    tracker = trained(frames[::3])
    poses = [tracker.track(frame) for frame in frames]
    assert {pose.status for pose in poses} == {"ok"}
    assert np.allclose([pose.transform for pose in poses], np.eye(3))


@pytest.mark.parametrize(
    "later",
    [shaky(30), shaky(30, shift=0.6, degrees=0), [camera(0.01 * index) for index in range(300)]],
    ids=["shake", "slight shake", "slow drift"],
)
def test_a_camera_that_begins_to_move_is_followed(later):
    cameras = [camera()] * 12 + later
    frames = filmed(GROUND, cameras)
    tracker = trained(frames[:12])
    assert tracker.store.current.reference.still
    assert errors(cameras, [tracker.track(frame) for frame in frames]).max() < 0.15


def test_a_cut_from_a_still_camera_is_found():
    frames = filmed(GROUND, [camera()] * 12) + filmed(ground(1), [camera()] * 4)
    tracker = trained(frames[:12])
    statuses = [tracker.track(frame).status for frame in frames]
    assert statuses[11:] == ["ok", "failed", "failed", "cut", "ok"]


def test_a_pan_along_long_edges_is_not_taken_for_rest():
    scene = GROUND.copy()
    scene[len(scene) // 2 :] = scene[len(scene) // 2 :, :1]
    cameras = [camera(1.5 * index) for index in range(12)]
    assert not trained(filmed(scene, cameras)).store.current.reference.still
