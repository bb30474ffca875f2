from contextlib import suppress

import click
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tgrasta_cli.cli import values
from tgrasta_cli.settings import Position


@given(st.integers(0, 99), st.integers(0, 59), st.integers(0, 59))
def test_every_spelling_of_a_time_agrees(hours, minutes, seconds):
    total = 3600 * hours + 60 * minutes + seconds
    for text in (
        f"{hours}:{minutes:02}:{seconds:02}",
        f"{60 * hours + minutes}:{seconds:02}",
        f"{hours}h {minutes}min {seconds}S",
        f"{total}s",
    ):
        assert values.duration(text) == total
        assert values.position(text) == Position(total, "seconds")


def test_a_bare_number_is_a_frame_as_a_place_and_seconds_as_a_length():
    assert values.position("90") == Position(90, "frames")
    assert values.duration("0.5") == 0.5


@pytest.mark.parametrize("text", ["", "s", "1.5", "-3", "1:75", "1:75:00", "1:3", "5ms", "1,5s"])
def test_a_doubtful_place_is_refused(text):
    with pytest.raises(click.BadParameter):
        values.position(text)


@given(st.text() | st.text("0123456789:.,xhms-e²"))
def test_any_text_gives_a_value_or_a_usage_error(text):
    kinds = {values.position: Position, values.duration: float, values.box: tuple}
    for parse, kind in {**kinds, values.size: tuple, values.count_or_auto: int | None}.items():
        with suppress(click.BadParameter):
            assert isinstance(parse(text), kind)
