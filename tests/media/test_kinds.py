import pytest
from hypothesis import given
from hypothesis import strategies as st

from tgrasta_cli.media.kinds import is_image_file, is_stream, redact, stem_of


@pytest.mark.parametrize(
    ("text", "stream", "still", "stem"),
    [
        ("-", True, False, "stdin"),
        ("clips/a.b.MP4", False, False, "a.b"),
        ("photos/a.JPG", False, True, "a"),
        ("rtsp://me:pw@camera.invalid:554/", True, False, "camera.invalid_554"),
        ("http://camera.invalid/live/yard.jpg?token=1", True, False, "yard"),
    ],
)
def test_inputs_are_told_apart_and_named(text, stream, still, stem):
    assert (is_stream(text), is_image_file(text), stem_of(text)) == (stream, still, stem)


def test_a_folder_keeps_its_whole_name(tmp_path, monkeypatch):
    (tmp_path / "day.1.png").mkdir()
    monkeypatch.chdir(tmp_path / "day.1.png")
    assert stem_of(".") == stem_of("../day.1.png/") == "day.1.png"
    assert not is_image_file("../day.1.png")


def test_redacting_keeps_what_identifies_the_camera():
    assert redact("rtsp://me:pw@camera.invalid/a?key=1") == "rtsp://***@camera.invalid/a?key=***"
    assert redact("me@home/a=1.mp4") == "me@home/a=1.mp4"


@given(st.text("@/:?#=%a", max_size=4), st.text("@/:?#=%a", max_size=4))
def test_no_password_survives(before, after):
    for shape in ("me:{}@camera.invalid/a", "camera.invalid/a?pwd={}", "camera.invalid/pwd={}&b"):
        url = "rtsp://" + shape.format(f"{before}SECRET{after}")
        assert "SECRET" not in redact(url) + stem_of(url)
