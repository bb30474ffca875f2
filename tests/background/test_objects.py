import pytest

from tests.background.films import FPS, film, person, separate, shaking, still
from tgrasta_cli.background.objects import ObjectFinder


def boxes_of(splits, *, broken_at=None):
    finder, found = ObjectFinder(), []
    for number, split in enumerate(splits, 1):
        if number == broken_at:
            state, finder = finder.state(), ObjectFinder()
            finder.restore(state)
        found += finder.feed(number, str(number), (number - 1) / FPS, split)
    return found + finder.finish()


def paths(found):
    ids = sorted({it.id for it in found})
    return [[it.box.x for it in found if it.id == name] for name in ids]


def crossing(index):
    """Two who are dressed alike, on one line."""
    step = 4 * (index - 10)
    return person(20 + step, 70) + person(200 - step, 72) if index >= 10 else []


@pytest.mark.parametrize("camera", [still, shaking])
def test_ids_survive_a_crossing(camera):
    splits = separate(film(55, actors=crossing, camera=camera))
    found = boxes_of(splits)
    assert [len(xs) for xs in paths(found)] == [45, 45]
    assert sorted(xs[-1] - xs[0] for xs in paths(found)) == pytest.approx([-176, 176], abs=15)
    assert boxes_of(splits, broken_at=33) == found


@pytest.mark.parametrize(("hidden", "count"), [(12, 1), (30, 2)])
def test_an_id_survives_a_short_gap_and_no_long_one(hidden, count):
    def actors(index):
        return [] if 20 <= index < 20 + hidden else person(10 + 3 * index, 70)

    assert len(paths(boxes_of(separate(film(65, actors=actors))))) == count


def test_someone_who_comes_as_another_goes_has_a_new_id():
    def actors(index):
        return person(10 + 3 * index, 20) if index < 20 else person(200 - index, 100)

    assert [len(xs) for xs in paths(boxes_of(separate(film(45, actors=actors))))] == [20, 25]
