"""Light that burns the picture out, or leaves almost none of it."""

import numpy as np
import pytest

from tests.background.films import (
    BORDER,
    f_measure,
    false_alarms,
    film,
    retouched,
    run,
    separate,
    shaking,
    trained,
    walker,
    world,
)


def _flashed(shots, frames, gain=2.0, offset=0):
    def flash(image, index):
        lit = (image * gain + offset).clip(0, 255).astype(np.uint8)
        return lit if index in frames else image

    return retouched(shots, flash)


@pytest.mark.parametrize(("gain", "offset"), [(2.0, 0), (1.5, 60), (2.5, 80)])
def test_a_flash_is_not_foreground_and_leaves_no_trace(gain, offset):
    shots = _flashed(film(50, camera=shaking), range(30, 34), gain, offset)
    splits = separate(shots)
    assert false_alarms(splits, shots) == 0
    assert np.abs(splits[36].background("input") - shots[36].empty).mean() < 2


def test_a_flash_that_burns_the_picture_out_teaches_nothing():
    shots = _flashed(film(36), range(30, 36), 2.5, 80)
    separator = trained(shots[:30])
    run(separator, shots[:30])
    before = separator.picture()
    run(separator, shots[30:], 30)
    assert np.array_equal(separator.picture(), before)


def test_someone_is_followed_through_a_flash():
    shots = _flashed(film(55, actors=walker), range(30, 34))
    splits = separate(shots)
    assert all(s.mask("input")[shot.truth].any() for s, shot in zip(splits, shots, strict=True))
    assert f_measure(splits[34:], shots[34:]) > 0.97


@pytest.mark.parametrize("frozen", [False, True])
def test_light_that_stays_is_no_flash(frozen):
    shots = _flashed(film(80, actors=lambda i: walker(i) if i >= 50 else []), range(30, 80), 1.6)
    splits = separate(shots, train_on=30, frozen=frozen)
    assert min(f_measure([splits[i]], [shots[i]]) for i in range(50, 80)) > 0.7


def test_a_white_van_is_no_flash():
    shots = film(33, actors=lambda i: [(40, 40, 130, 90, (255,) * 3)] if i >= 30 else [])
    assert f_measure(separate(shots, train_on=30)[30:], shots[30:]) > 0.97


def test_white_things_are_not_foreground_in_a_fade_from_black():
    street = world().copy()
    street[BORDER + 10 : BORDER + 55, BORDER + 100 : BORDER + 170] = 250
    shots = film(70, scenery=lambda _: street, light=lambda i: min((i + 2) / 40, 1), noise=0.5)
    tint = np.zeros_like(shots[0].image)
    tint[10:55, 100:170, 1] = 4  # As compression leaves in the darkest frames.
    shots = retouched(shots, lambda image, index: image + tint if index < 3 else image)
    assert false_alarms(run(trained(shots[40:]), shots), shots) == 0
