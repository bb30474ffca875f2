"""The separator's pictures and its state."""

from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from tests.background.films import (
    SIZE,
    car,
    f_measure,
    film,
    person,
    run,
    separate,
    shaking,
    trained,
    walker,
    world,
)
from tgrasta_cli.background.migration import from_version_1
from tgrasta_cli.background.separator import Separator
from tgrasta_cli.geometry.maps import translation
from tgrasta_cli.settings import Masking, Size
from tgrasta_cli.tracking.pose import Status

LARGE = Size(520, 390)  # Worked on at half size.


@pytest.fixture(scope="module")
def shaky():
    return film(60, actors=walker, camera=shaking)


@pytest.fixture(scope="module")
def large():
    def actors(index):
        return person(12 * index, 100, 120)

    return film(36, size=LARGE, scenery=lambda _: world(0, 640, 510), actors=actors, camera=shaking)


def assert_same(state, other):
    assert state.keys() == other.keys()
    for key, value in state.items():
        assert_array_equal(value, other[key], err_msg=key)


@pytest.mark.parametrize("backgrounds", [True, False])
def test_the_picture_of_the_empty_scene_is_sharp_at_full_size(large, backgrounds):
    separator = trained(large, backgrounds=backgrounds)
    splits = run(separator, large)
    truth = world(0, 640, 510)[60:450, 60:580]
    thumbnail = cv2.resize(cv2.resize(truth, None, fx=0.5, fy=0.5), LARGE)
    assert np.abs(separator.picture() - truth).mean() < 0.8 * np.abs(thumbnail - truth).mean()
    assert f_measure(splits, large) > 0.96


def test_the_layers_agree_with_each_other(shaky):
    split = separate(shaky)[30]
    for space in ("aligned", "input"):
        inside, cutout = split.mask(space) > 0, split.foreground(space)
        assert set(np.unique(split.mask(space))) == {0, 255}
        assert_array_equal(cutout[..., 3], split.mask(space))
        assert_array_equal(
            cutout[inside][:, :3], (split.image if space == "input" else split.aligned())[inside]
        )
    assert_allclose(split.background_through(split.transform, SIZE), split.background(), atol=1)
    assert np.abs(split.background() - world()[60:240, 60:300]).mean() < 2


def test_only_the_window_matters_when_it_is_not_the_frame(shaky):
    box = translation(80, 50)
    shots = [replace(s, pose=replace(s.pose, transform=s.pose.transform @ box)) for s in shaky]
    separator = Separator(Size(80, 100), Masking())
    separator.train((shot.image, shot.pose) for shot in shots[::2])
    splits = run(separator, shots)
    assert splits[30].mask().shape == (100, 80)
    assert f_measure(splits[30:31], shots[30:31]) > 0.97
    assert not splits[0].mask("input").any()
    assert_array_equal(splits[0].background("input")[:, :60], shots[0].image[:, :60])


def test_a_resumed_run_equals_an_unbroken_one(large):
    unbroken, resumed = trained(large), Separator(LARGE, Masking())
    run(unbroken, large[:17])
    state = unbroken.state()
    expected = run(unbroken, large[17:], first=17)
    resumed.restore(state)
    for ours, theirs in zip(run(resumed, large[17:], first=17), expected, strict=True):
        assert_array_equal(ours.mask(), theirs.mask())
    assert_same(resumed.state(), unbroken.state())


def test_a_second_file_starts_as_well_as_the_first_ended(shaky):
    first, second = trained(shaky), Separator(SIZE, Masking())
    run(first, shaky)
    second.restore(first.state())
    parked = film(10, actors=lambda _: car(90, 70), camera=shaking)
    assert f_measure(run(second, parked), parked) > 0.97


def test_a_state_of_the_first_format_still_opens():
    separator, shots = Separator(Size(48, 36), Masking()), small_film()
    with np.load(Path(__file__).with_name("state_1.npz")) as stored:
        separator.restore(from_version_1(dict(stored)))
    assert f_measure(run(separator, shots), shots) > 0.9


def small_film():
    return film(30, size=Size(48, 36), actors=lambda i: [(i, 10, 10, 14, (30, 30, 220))])


def test_a_frozen_separator_learns_nothing():
    separator = trained(film(20), Masking(absorb_after=0.2), frozen=True)
    before, parked = separator.picture(), film(30, actors=lambda _: car(90, 70))
    assert f_measure(run(separator, parked), parked) > 0.98
    assert_array_equal(separator.picture(), before)


def test_a_frame_that_is_not_aligned_has_no_foreground_and_teaches_nothing(shaky):
    separator = trained(shaky)
    before = separator.picture()
    lost = [replace(s, image=~s.image, pose=replace(s.pose, status=Status.FAILED)) for s in shaky]
    assert not any(split.mask().any() for split in run(separator, lost[:20]))
    assert_array_equal(separator.picture(), before)


def test_the_basis_has_the_rank_asked_for_and_stays_orthonormal(shaky):
    separator = trained(shaky, rank=4)
    run(separator, shaky)
    basis = separator.state()["models.0.basis"].reshape(4, -1)
    assert_allclose(basis @ basis.T, np.eye(4), atol=1e-3)


@settings(max_examples=40)
@given(
    size=st.builds(Size, st.integers(1, 40), st.integers(1, 40)),
    channels=st.sampled_from([(), (3,), (4,)]),
    values=st.sampled_from([[0], [0, 1], [0.5, np.nan, np.inf], [-3e4, 2, 1e6]]),
    samples=st.integers(0, 3),
)
def test_any_frames_give_pictures_of_their_own_form(size, channels, values, samples):
    rng, pose = np.random.default_rng(0), film(1)[0].pose
    images = rng.choice(values, (4, size.height, size.width, *channels)).astype(np.float32)
    separator = Separator(size, Masking())
    separator.train((image, pose) for image in images[:samples])
    for time, image in enumerate(images):
        split = separator.split(image, replace(pose, transform=translation(time, 0)), time)
        assert split.mask().shape == image.shape[:2]
        assert split.background().shape == image.shape
        assert np.isfinite(split.background()).all()
    assert separator.picture().shape == images[0].shape
