import pytest

from tests.background.films import FPS, car, film, person, separate, shaking
from tgrasta_cli.background.events import EventFinder


def events_of(splits, *, broken_at=None):
    finder, events = EventFinder(), []
    for number, split in enumerate(splits, 1):
        if number == broken_at:
            state, finder = finder.state(), EventFinder()
            finder.restore(state)
        events += finder.feed(number, (number - 1) / FPS, split)
    return events + finder.finish()


def visitors(index):
    if 10 <= index < 30 and index != 20:
        return person(4 * index, 70)
    if index == 62:
        return person(100, 20, height=18)
    return car(100, 100) if index >= 95 else []


@pytest.fixture(scope="module")
def visits():
    return separate(film(100, actors=visitors))


def test_a_visit_is_an_event_and_a_glitch_is_not(visits):
    walk, parking = events_of(visits)
    assert (walk.first_frame, walk.last_frame, walk.start, walk.end) == (11, 30, 10 / FPS, 29 / FPS)
    assert walk.box == pytest.approx((40, 70, 96, 60), abs=1)
    assert (parking.first_frame, parking.last_frame) == (96, 100)
    assert parking.peak_area == pytest.approx(70 * 34, rel=0.02)


def test_an_event_survives_a_checkpoint(visits):
    assert events_of(visits, broken_at=15) == events_of(visits)


def test_a_scene_that_only_shakes_has_no_events():
    assert events_of(separate(film(80, camera=shaking))) == []
