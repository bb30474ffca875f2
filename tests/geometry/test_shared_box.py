from itertools import combinations_with_replacement

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.stabilization.paths import placed, shake
from tgrasta_cli.geometry.maps import apply, translation
from tgrasta_cli.geometry.shared_box import shared_box
from tgrasta_cli.settings import Box, Size

WINDOW = Size(24, 16)


def test_unmoved_frames_share_the_whole_window():
    assert shared_box(np.array([np.eye(3)]), WINDOW, [WINDOW]) == Box(0, 0, *WINDOW)


def test_frames_may_differ_in_size():
    transforms = np.array([translation(-2, 0), translation(0, 1.5)] * 200)
    assert shared_box(transforms, WINDOW, [Size(20, 40), Size(40, 12)] * 200) == Box(2, 0, 20, 10)


def test_frames_with_nothing_in_common_share_an_empty_box():
    transforms = np.array([translation(-15, 0), translation(15, 0)])
    assert shared_box(transforms, WINDOW, [WINDOW] * 2) == Box(0, 0, 0, 0)


@settings(max_examples=25)
@given(seed=st.integers(0, 999))
def test_the_box_is_the_largest_that_a_full_search_finds(seed):
    transforms = placed(shake(4, shift=3, degrees=20, seed=seed), WINDOW)
    transforms[:, 2, :2] = shake(4, shift=0.005, seed=seed + 1)[:, :2]
    points = apply(transforms, np.indices(WINDOW).T.reshape(-1, 2).astype(float))
    inside = (points >= -0.01) & (points <= np.subtract(WINDOW, 0.99))
    covered = inside.all(axis=(0, 2)).reshape(WINDOW[::-1])
    largest = max(
        covered[top : bottom + 1].all(axis=0).sum() * (bottom - top + 1)
        for top, bottom in combinations_with_replacement(range(WINDOW.height), 2)
    )
    x, y, width, height = shared_box(transforms, WINDOW, [WINDOW] * 4)
    assert covered[y : y + height, x : x + width].all()
    assert width * height == largest
