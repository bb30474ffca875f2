"""A camera that pans, zooms, is covered, or is pointed somewhere else."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from tests.background.films import (
    SIZE,
    background_error,
    f_measure,
    false_alarms,
    film,
    person,
    run,
    separate,
    shaking,
    trained,
    walker,
    world,
)
from tests.background.weather import water
from tgrasta_cli.geometry.maps import translation
from tgrasta_cli.settings import Method
from tgrasta_cli.tracking.pose import Status
from tgrasta_cli.tracking.tracker import Tracker
from tgrasta_cli.tracking.window import Window


def street(_):
    return world(0, 700)


def there_and_back(index):
    return translation(-6 * (60 - abs(index - 60)), 0)


def test_newly_seen_ground_is_not_foreground():
    shots = film(60, scenery=street, camera=there_and_back)
    splits = separate(shots)
    assert false_alarms(splits, shots) == 0
    assert background_error(splits[-1], shots[-1]) < 2


def test_ground_is_remembered_so_what_arrived_meanwhile_is_found():
    shots = film(
        120,
        scenery=street,
        camera=there_and_back,
        actors=lambda i: person(100, 70) if i > 60 else [],
    )
    splits = separate(shots)
    assert f_measure(splits[-12:], shots[-12:]) > 0.97
    assert false_alarms(splits, shots) == 0


def test_a_person_is_followed_through_a_zoom():
    def zoom(index):
        scaling = cv2.getRotationMatrix2D((120, 90), 0, 1.45 ** np.sin(max(index - 40, 0) / 15))
        return np.vstack([scaling, [0, 0, 1]])

    shots = film(130, actors=walker, camera=zoom)
    assert len({shot.pose.keyframe for shot in shots}) > 3
    assert f_measure(separate(shots, train_on=40), shots) > 0.95


def test_memory_is_bounded_however_far_the_camera_goes():
    shot = film(1)[0]
    separator, sizes = trained([shot]), []
    for view in range(1, 41):
        moved = {"transform": translation(-70 * view, 0), "anchor": translation(70 * view, 0)}
        separator.split(shot.image, replace(shot.pose, keyframe=view, **moved), view)
        sizes.append(sum(array.nbytes for array in separator.state().values()))
    assert sizes[-1] == sizes[19]


def _entering(index):
    return walker(index) if index >= 50 else []


def _cut():
    return film(70, actors=_entering, camera=shaking, scenery=lambda _: world(7))[30:]


def _covered_lens():
    shots = film(70, actors=_entering, camera=shaking)[30:]
    return [replace(s, image=np.full_like(s.image, 9)) for s in shots[:10]] + shots[10:]


def _knock():
    def camera(index):
        return shaking(index) @ translation(-330, 0)

    def actors(index):
        return [(x + 330, *rest) for x, *rest in _entering(index)]

    return film(70, actors=actors, camera=camera, scenery=street)[30:]


@pytest.mark.parametrize(
    ("mishap", "status"), [(_cut, Status.CUT), (_covered_lens, Status.BLANK), (_knock, Status.CUT)]
)
def test_it_recovers_within_twenty_frames_and_the_status_says_why(mishap, status):
    tracker = Tracker(Window(SIZE), Method())
    shots = film(30, camera=shaking) + mishap()
    shots = [replace(shot, pose=tracker.track(shot.image)) for shot in shots]
    splits = separate(shots, train_on=30)
    assert status in {split.pose.status for split in splits[30:35]}
    assert false_alarms(splits, shots) == 0
    assert f_measure(splits[50:], shots[50:]) > 0.95


@pytest.mark.parametrize(
    ("scene", "scenery"), [(1, water), (0, lambda _: world(7))], ids=["to water", "unannounced"]
)
def test_after_a_cut_the_new_scene_is_learned_in_twenty_frames(scene, scenery):
    later = film(70, actors=_entering, scenery=scenery)[30:]
    later = [replace(shot, pose=replace(shot.pose, scene=scene, keyframe=scene)) for shot in later]
    splits = run(trained(film(30)), film(30) + later)
    assert f_measure(splits[50:], later[20:]) > (0.93 if scenery is water else 0.95)
