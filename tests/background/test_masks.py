"""What the masks must survive, from a camera that holds its view."""

import cv2
import numpy as np
import pytest

from tests.background.films import (
    BORDER,
    FPS,
    background_error,
    car,
    f_measure,
    false_alarms,
    film,
    person,
    retouched,
    separate,
    shaking,
    walker,
    world,
)
from tests.background.weather import tree, water
from tgrasta_cli.settings import Masking


@pytest.fixture(scope="module")
def shaky():
    return film(70, actors=walker, camera=shaking)


def test_every_mask_is_right_from_the_first_with_nothing_at_the_uncovered_edges(shaky):
    splits = separate(shaky)
    assert f_measure(splits[:1], shaky[:1]) > 0.97
    assert f_measure(splits, shaky) > 0.97
    assert false_alarms(splits, shaky) == 0
    assert background_error(splits[0], shaky[0]) < 2


@pytest.mark.parametrize(("leaves", "gone"), [(20, 0), (60, 80)], ids=["early", "late"])
def test_something_that_was_there_at_the_start_leaves_no_ghost(leaves, gone):
    shots = film(95, actors=lambda i: car(30 + 6 * max(i - leaves, 0), 80))
    splits = separate(shots)
    assert false_alarms(splits[gone:], shots[gone:]) == 0
    assert np.abs(splits[-1].background() - shots[-1].empty)[80:114, 30:100].mean() < 3


def _lamp(index):
    y, x = np.mgrid[:300, :360]
    glow = 0.35 + 0.9 * np.exp(-((x - 130) ** 2 + (y - 130) ** 2) / 7200)
    return glow[..., None] * (0.8, 1, 1.1) if index >= 30 else 1


LIGHTS = {
    "switched off": lambda i: 1 if i < 30 else 0.3,
    "switched on": lambda i: 0.3 if i < 30 else 1,
    "auto-exposure": lambda i: 1 + 0.35 * np.sin(max(i - 30, 0) / 5),
    "flicker": lambda i: 1 - 0.25 * (i >= 30 and i % 2),
    "a warm lamp": _lamp,
}


@pytest.mark.parametrize("light", LIGHTS)
def test_light_is_not_foreground_and_is_learned_in_twenty_frames(light):
    shots = film(60, actors=walker, light=LIGHTS[light])
    splits = separate(shots, train_on=30)
    assert f_measure(splits[30:], shots[30:]) > 0.94
    assert false_alarms(splits[50:], shots[50:]) == 0
    assert background_error(splits[50], shots[50]) < 3


def test_a_window_that_stays_burnt_out_as_the_exposure_falls_is_not_foreground():
    room = world().copy()
    room[BORDER + 10 : BORDER + 55, BORDER + 100 : BORDER + 170] = 900
    shots = film(45, scenery=lambda _: room, light=lambda i: 1 if i < 30 else 0.6)
    assert false_alarms(separate(shots, train_on=30), shots) == 0


@pytest.mark.parametrize("thing", [person, car])
def test_what_stands_still_is_foreground_until_it_is_absorbed(thing):
    shots = film(20 + 3 * FPS, actors=lambda i: thing(90, 70) if i >= 20 else [])
    splits = separate(shots, Masking(absorb_after=2), train_on=20)
    due = 20 + 2 * FPS
    assert f_measure(splits[20:due], shots[20:due]) > 0.98
    assert not any(split.mask().any() for split in splits[due + 12 :])
    assert np.abs(splits[-1].background() - shots[-1].image.astype(float)).mean() < 2.5


@pytest.mark.parametrize("scenery", [water, tree])
def test_water_and_trees_are_background_and_a_person_in_front_is_found(scenery):
    shots = film(140, scenery=scenery, actors=lambda i: walker(i) if i >= 80 else [])
    splits = separate(shots, train_on=80)
    assert f_measure(splits, shots) > 0.88
    assert f_measure(splits[80:], shots[80:]) > 0.94
    assert np.mean([split.mask().mean() / 255 for split in splits[:80]]) < 0.004


def test_a_soft_shadow_is_not_an_object():
    def shaded(index):
        shadow = np.zeros(world().shape[:2], np.float32)
        cv2.ellipse(shadow, (walker(index)[1][0] + BORDER + 40, 195), (42, 13), 10, 0, 360, 1, -1)
        return world() * (1 - 0.45 * cv2.GaussianBlur(shadow, (0, 0), 1.2))[..., None]

    shots = film(60, actors=walker, scenery=shaded)
    assert f_measure(separate(shots), shots) > 0.93  # With its shadow it would score 0.55.


def test_the_black_shadow_under_a_car_goes_but_black_trousers_stay():
    def sunlit(index):
        road = world().copy()
        road[BORDER + 54 : BORDER + 64, BORDER + 3 * index :][:, :70] = 18
        return road

    def actors(index):
        return car(3 * index, 20) + person(190 - 3 * index, 100, trousers=(18, 18, 18))

    shots = film(55, actors=actors, scenery=sunlit)
    mask = separate(shots)[30].mask() > 0
    assert not mask[58:70].any()
    assert mask[shots[30].truth].mean() > 0.98


def test_an_object_has_no_hole_where_it_matches_the_ground():
    def crate(index):
        x, colour = 3 * index, (30, 200, 220)
        sides = [(x, 60, 50, 17), (x, 93, 50, 17), (x, 60, 17, 50), (x + 33, 60, 17, 50)]
        return [(*side, colour) for side in sides]

    assert separate(film(60, actors=crate))[30].mask()[62:108, 92:138].all()


def test_a_small_distant_person_is_kept_unless_under_the_least_area():
    shots = film(50, actors=lambda i: person(20 + 2 * i, 70, height=12), camera=shaking)
    splits = separate(shots)
    assert all(s.mask("input")[shot.truth].any() for s, shot in zip(splits, shots, strict=True))
    assert false_alarms(splits, shots) == 0
    assert not any(split.mask().any() for split in separate(shots, Masking(min_area=120)))


def test_sensitivity_decides_on_a_faint_object():
    flat = np.full_like(world(), 120)
    flat[200:] = 20
    shots = film(40, scenery=lambda _: flat, actors=lambda i: [(4 * i, 60, 30, 30, (132,) * 3)])
    assert f_measure(separate(shots), shots) == 0
    assert f_measure(separate(shots, Masking(sensitivity=2.5)), shots) > 0.95


def _blurred(image, index):
    return cv2.blur(image, [(9, 1), (1, 9)][index % 2]) if index % 7 > 4 else image


def _compressed(image, index):
    quality = [cv2.IMWRITE_JPEG_QUALITY, 30 if index % 12 else 12]
    return cv2.imdecode(cv2.imencode(".jpg", image, quality)[1], cv2.IMREAD_COLOR)


def _captioned(image, index):
    text = f"CAM 2  12:{index // FPS:02d}:{index % FPS:02d}"
    return cv2.putText(image, text, (8, 20), cv2.FONT_HERSHEY_SIMPLEX, 0.55, (255, 255, 255), 2)


@pytest.mark.parametrize("flaw", [_blurred, _compressed, _captioned])
def test_flaws_of_the_picture_give_no_false_alarms(flaw, shaky):
    empty, peopled = retouched(film(50, camera=shaking), flaw), retouched(shaky, flaw)
    assert false_alarms(separate(empty), empty) == 0
    assert f_measure(separate(peopled), peopled) > 0.88


def _grey(image):
    return cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)


FORMS = {
    "grey": _grey,
    "alpha": lambda image: cv2.cvtColor(image, cv2.COLOR_BGR2BGRA),
    "16 bits": lambda image: image.astype(np.uint16) * 257,
    "12 bits of 16": lambda image: image.astype(np.uint16) * 16,
    "thermal": lambda image: _grey(image).astype(np.uint16) * 3 + 7000,
    "float": lambda image: image.astype(np.float32) / 255,
}


@pytest.mark.parametrize("form", FORMS)
def test_any_depth_and_colour_works_and_comes_back(form, shaky):
    shots = retouched(shaky, lambda image, _: FORMS[form](image))
    splits = separate(shots)
    assert f_measure(splits, shots) > (0.94 if form == "grey" else 0.95)
    background = splits[-1].background("input")
    empty = FORMS[form](shaky[-1].empty.round().astype(np.uint8))
    assert (background.shape, background.dtype) == (empty.shape, empty.dtype)
    assert np.abs(background - empty.astype(float)).mean() < 0.015 * np.ptp(empty)


def test_a_noisy_night():
    shots = film(60, actors=walker, camera=shaking, light=lambda _: 0.25, noise=6)
    splits = separate(shots)
    assert f_measure(splits, shots) > 0.9
    assert false_alarms(splits, shots) == 0


def test_ignored_pixels_are_never_foreground(shaky):
    ignore = np.zeros(shaky[0].truth.shape, bool)
    ignore[:100] = True
    mask = separate(shaky, ignore=ignore)[30].mask("input")
    assert not mask[:99].any()
    assert mask[102:][shaky[30].truth[102:]].mean() > 240
