import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tgrasta_cli.settings import Size
from tgrasta_cli.visualization.strip import Strip

LARGEST = Size(800, 360)
sides = st.sampled_from([1, 2, 29, 333, 1001])
pictures = st.builds(
    lambda height, width, channels, depth: np.ones((height, width, *channels), depth),
    sides,
    sides,
    st.sampled_from([(), (3,), (4,)]),
    st.sampled_from([np.uint8, np.uint16, np.float32]),
)


def shown(panel):
    return Strip(["Input"], [panel], LARGEST).compose([panel])


@given(st.lists(st.tuples(pictures, pictures), min_size=1, max_size=3))
def test_any_pictures_give_one_even_capped_size(pairs):
    first, later = zip(*pairs, strict=True)
    strip = Strip(["Background"] * len(pairs), first, LARGEST)
    width, height = strip.size
    assert width % 2 == height % 2 == 0
    assert width <= LARGEST.width
    assert height <= 1.1 * LARGEST.height
    for panels in (first, later):
        picture = strip.compose(panels)
        assert (picture.shape, picture.dtype) == ((height, width, 3), np.uint8)


@pytest.mark.parametrize(
    ("depth", "black", "white"),
    [
        (np.uint8, 0, 255),
        (np.uint16, 0, 65535),
        (np.uint16, 0, 4095),
        (np.float32, 0, 1),
        (np.float32, -1024, 4096),
    ],
)
def test_every_depth_spans_black_to_white(depth, black, white):
    ramp = np.tile(np.linspace(black, white, 200), (200, 1)).astype(depth)
    np.testing.assert_allclose(shown(ramp)[-1, :, 1], np.linspace(0, 255, 200), atol=1.5)


def test_values_that_are_not_numbers_are_black():
    panel = np.ones((200, 200), np.float32)
    panel[-1, :2] = np.nan, np.inf
    assert shown(panel)[-1, :3, 0].tolist() == [0, 0, 255]


@pytest.mark.parametrize(("depth", "white"), [(np.uint8, 255), (np.uint16, 65535), (np.float32, 1)])
def test_what_is_transparent_shows_a_plain_backdrop(depth, white):
    panel = np.full((200, 200, 4), (0, 0, white, 0), depth)
    panel[:, 100:, 3] = white
    assert shown(panel)[-1, [0, -1]].tolist() == [[200, 200, 200], [0, 0, 255]]


def test_a_picture_of_another_shape_is_not_stretched():
    strip = Strip(["Input"], [np.zeros((200, 400), np.uint8)], LARGEST)
    white = strip.compose([np.full((50, 50), 255, np.uint8)])[-200:, :, 0] == 255
    assert (white.any(axis=0).sum(), white.any(axis=1).sum()) == (200, 200)


def test_fine_detail_is_averaged_when_a_large_picture_shrinks():
    noise = np.random.default_rng(0).integers(0, 256, (3000, 4000), np.uint8)
    assert shown(noise)[-300:].std() < 12


def test_each_label_is_over_its_own_cell():
    panels = [np.zeros((200, 200), np.uint8)] * 2
    bar = Strip(["", "After"], panels, LARGEST).compose(panels)[:-200]
    assert bar[:, :200].max() < 50 < 200 < bar[:, 200:].max()
