"""Clips that never show an empty scene, weather, and small things in large frames."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from tests.background.films import (
    background_error,
    car,
    f_measure,
    false_alarms,
    film,
    person,
    retouched,
    run,
    separate,
    trained,
    walker,
    world,
)
from tests.background.test_events import events_of
from tgrasta_cli.background.params import BackgroundParams
from tgrasta_cli.settings import Size


def test_someone_who_stands_for_most_of_the_clip_is_found_from_the_first_frame():
    def stands_then_leaves(index):
        x, y = np.random.default_rng(index).integers(-2, 3, 2)
        return person(60 + x + 8 * max(index - 60, 0), 70 + y)

    shots = film(90, actors=stands_then_leaves)
    splits = separate(shots)
    assert f_measure(splits[:5], shots[:5]) > 0.95
    assert background_error(splits[0], shots[0]) < 2


def test_a_car_that_is_parked_for_most_of_the_clip_is_not_in_the_first_background():
    shots = film(90, actors=lambda i: car(30 + 12 * max(i - 60, 0), 80))
    assert np.abs(trained(shots).picture() - shots[0].empty)[80:114, 30:100].mean() < 3


def test_a_stream_corrects_its_background_once_the_car_has_left():
    shots = film(80, actors=lambda i: car(30 + 12 * max(i - 40, 0), 80))
    splits = separate(shots, train_on=30)
    assert false_alarms(splits[60:], shots[60:]) == 0
    assert background_error(splits[-1], shots[-1]) < 2


def test_people_who_pass_often_are_not_taken_for_swaying():
    shots = film(
        90, actors=lambda i: [box for k in range(5) for box in person((7 * i + 46 * k) % 230, 70)]
    )
    assert f_measure(separate(shots), shots) > 0.95


def _infrared(image, index):
    lamp = np.outer(np.hanning(360)[90:270], np.hanning(480)[120:360])
    grey = np.uint8(255 * (image @ (0.05, 0.15, 0.8) / 255) ** 0.7 * lamp)
    return cv2.cvtColor(grey, cv2.COLOR_GRAY2BGR) if index >= 30 else image


def _rain(image, index):
    drops = np.random.default_rng(index).integers((0, 0, 10, 1), (240, 180, 40, 4), (15, 4))
    for x, y, length, width in drops.tolist() if index >= 30 else ():
        cv2.line(image, (x, y), (x + length // 5, y + length), (240,) * 3, width, cv2.LINE_AA)
    return image


@pytest.mark.parametrize(("change", "sampled"), [(_infrared, 30), (_infrared, 70), (_rain, 30)])
def test_infrared_and_rain_are_not_foreground_and_hide_nobody(change, sampled):
    shots = retouched(film(100, actors=lambda i: walker(i) if i >= 70 else []), change)
    splits = separate(shots, train_on=sampled)
    assert events_of(splits[:70]) == []
    assert f_measure(splits[70:], shots[70:]) > 0.8


def _slow_change(index):
    return world() + (world(3) - world()) * min(max(index - 30, 0) / 250, 0.6)


def test_the_grassmann_step_follows_a_scene_that_changes_and_each_rule_reaches_it():
    shots = film(200, scenery=_slow_change)
    errors = {
        step: background_error(separate(shots, train_on=30, step=step)[-1], shots[-1])
        for step in ("adaptive", "constant", "diminishing")
    }
    unlearned = separate(shots, train_on=30, params=BackgroundParams(learning_rate=0))
    assert max(errors.values()) < background_error(unlearned[-1], shots[-1]) / 2
    assert len(set(errors.values())) == 3


def test_a_second_dimension_carries_a_lamp_that_comes_and_goes():
    pattern = 1 + 0.2 * np.sin(np.arange(360) / 30)[:, None]
    shots = film(60, light=lambda i: 1 + (pattern - 1) * np.sin(i / 3))
    errors = [background_error(separate(shots, rank=rank)[52], shots[52]) for rank in (1, 2)]
    assert errors[1] < errors[0] / 2


def test_a_new_scene_grows_to_the_rank_that_was_asked_for():
    separator, later = trained(film(20), rank=3), film(20, scenery=lambda _: world(7))
    run(separator, [replace(s, pose=replace(s.pose, scene=1, keyframe=1)) for s in later])
    assert len(separator.state()["models.0.basis"]) == 3


def test_in_1080p_edges_are_the_inputs_and_someone_twelve_pixels_tall_is_found():
    def actors(index):
        return [
            *person(301 + 9 * index, 501, height=12),
            (703 + 41 * index, 302, 91, 61, (190, 70, 30)),
        ]

    scenery = cv2.resize(world(), (1980, 1140))
    shots = film(8, size=Size(1920, 1080), scenery=lambda _: scenery, actors=actors)
    for split, shot in zip(separate(shots), shots, strict=True):
        mask = split.mask("input") > 0
        assert mask[500:515][shot.truth[500:515]].mean() > 0.5
        assert np.count_nonzero(mask[:450] != shot.truth[:450]) < 80


def test_things_that_differ_only_in_hue_are_not_learned_as_ways_that_the_scene_varies():
    def crossing(index):
        x = 12 * (index - 30)
        both = [(x, 90, 20, 52, (200, 40, 40)), (220 - x, 70, 20, 52, (30, 40, 200))]
        return both if 30 <= index < 48 else []

    ground = world().copy()
    ground[122:220] = 50
    for row in (126, 146, 202):
        ground[row : row + 4] = 250
    shots = film(120, actors=crossing, scenery=lambda _: ground, noise=0.5)
    assert false_alarms(separate(shots), shots) == 0
