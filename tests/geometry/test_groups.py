import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.tracking.scenes import ground
from tgrasta_cli.geometry.groups import PARAMETERS, increment
from tgrasta_cli.geometry.jacobian import linearize
from tgrasta_cli.geometry.maps import apply, onto_box, overlap, translation
from tgrasta_cli.settings import Box, Size
from tgrasta_cli.tracking.sampling import sample
from tgrasta_cli.tracking.texture import UNUSABLE, local_contrast

TEXTURE = (ground(0) - 128).astype(np.int8)
PLACED = np.array([[70, 9, 200], [-6, 75, 170], [0.03, -0.02, 1]])
POINTS = np.random.default_rng(0).uniform(-1, 1, (2, 500)).astype(np.float32)


def normalized_warp(transform):
    """I∘τ by SciPy's own quadratic B-spline."""
    from scipy.ndimage import map_coordinates

    x, y, depth = transform @ np.vstack([POINTS, np.ones(500)])
    values = map_coordinates(TEXTURE / 1.0, [y / depth, x / depth], order=2, prefilter=False)
    return values / np.linalg.norm(values)


@pytest.mark.parametrize("group", list(PARAMETERS)[1:])
def test_the_jacobian_matches_finite_differences(group):
    samples, usable = sample(TEXTURE, PLACED, POINTS)
    pixels, jacobian = linearize(samples, POINTS, usable, PARAMETERS[group])
    assert_allclose(pixels, normalized_warp(PLACED), atol=1e-5)
    for row, nudge in zip(jacobian, np.eye(PARAMETERS[group]) * 1e-6, strict=True):
        ahead, behind = (normalized_warp(PLACED @ increment(step)) for step in (nudge, -nudge))
        assert_allclose(row, (ahead - behind) / 2e-6, atol=2e-3)


@given(st.lists(st.floats(-0.5, 0.5), min_size=8, max_size=8))
def test_an_increment_stays_in_its_group(numbers):
    shift, rigid, similar, affine = (increment(np.array(numbers[:n])) for n in (2, 3, 4, 6))
    assert_allclose(shift[:, :2], np.eye(3)[:, :2])
    assert_allclose(rigid[:2, :2] @ rigid[:2, :2].T, np.eye(2), atol=1e-12)
    assert np.linalg.cond(similar[:2, :2]) == pytest.approx(1)
    assert_allclose(affine[2], [0, 0, 1])


def test_points_outside_the_picture_or_beside_a_gap_are_unusable():
    texture = TEXTURE.copy()
    texture[50, 50] = UNUSABLE
    points = np.array([[-3, 1e9, 51, 53, np.nan], [10, 10, 49, 50, 10]], np.float32)
    assert sample(texture, np.eye(3), points)[1].tolist() == [False, False, False, True, False]


def test_local_contrast_hardly_changes_with_the_light():
    picture = ground(1)
    lit = picture * np.linspace(0.4, 1, picture.shape[1], dtype=np.float32) + 9
    plain, changed = (local_contrast(grey, None, 0.25).ravel() for grey in (picture, lit))
    assert np.corrcoef(plain, changed)[0, 1] > 0.99


def test_local_contrast_is_centred_on_its_pixel():
    picture = ground(2)
    detail = picture - cv2.blur(picture, (7, 7), borderType=cv2.BORDER_REPLICATE)
    texture = local_contrast(picture, None, 0.25)
    assert (np.sign(texture) == np.sign(detail))[np.abs(detail) > 1].all()
    flipped = local_contrast(picture[::-1, ::-1].copy(), None, 0.25)
    assert np.abs(flipped[::-1, ::-1] - texture.astype(int)).max() <= 2


def test_a_picture_maps_onto_a_box_edge_to_edge():
    edges = apply(onto_box(Size(10, 20), Box(3, 4, 30, 10)), np.array([[-0.5, -0.5], [9.5, 19.5]]))
    assert_allclose(edges, [[2.5, 3.5], [32.5, 13.5]])


@given(st.floats(0, 100), st.floats(0, 50))
def test_overlap_is_the_shared_area(x, y):
    size = Size(101, 51)
    expected = (1 - x / 100) * (1 - y / 50)
    assert overlap(translation(x, -y), size, size) == pytest.approx(expected, abs=0.002)
