from itertools import islice

import cv2
import numpy as np
import pytest

from tgrasta_cli.visualization.demo_scene import FRAMES, film_street
from tgrasta_cli.visualization.demo_street import SIZE

INSIDE = np.s_[30:-30, 30:-30]


@pytest.fixture(scope="module")
def film():
    return list(film_street())


def unshaken(picture, exposure):
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpPerspective(picture, exposure.transform, SIZE, flags=flags)[INSIDE]


def test_the_seed_decides_the_film(film):
    assert len(film) == FRAMES
    assert np.array_equal(next(film_street()).pixels, film[0].pixels)
    assert not np.array_equal(next(film_street(1)).pixels, film[0].pixels)


def test_the_true_transforms_undo_the_shake(film):
    def houses(exposure):
        return unshaken(exposure.pixels[..., 1].astype(np.float32), exposure)[:100]

    for exposure in islice(film, 1, None, 20):
        criteria = (cv2.TERM_CRITERIA_COUNT, 20, 0)
        start = np.eye(2, 3, dtype=np.float32)
        _, left = cv2.findTransformECC(
            houses(film[0]), houses(exposure), start, cv2.MOTION_TRANSLATION, criteria
        )
        assert np.abs(left[:, 2]).max() < 0.1


def test_the_true_masks_mark_what_differs_from_the_empty_street(film):
    frames = np.array([unshaken(each.pixels, each) for each in film[::5]], np.float32)
    masks = np.array([unshaken(each.mask, each) > 127 for each in film[::5]])
    light = frames[:, :100].mean(axis=(1, 2, 3), keepdims=True)
    frames *= light[0] / light
    differs = np.abs(frames - np.median(frames, axis=0)).max(axis=3) > 35
    assert (differs & masks).sum() / (differs | masks).sum() > 0.8
    assert light.min() < 0.85 * light.max()


def test_the_camera_never_sees_past_the_street(film):
    for exposure in film:
        assert exposure.pixels[[0, 0, -1, -1], [0, -1, 0, -1]].max(axis=1).min() > 20
