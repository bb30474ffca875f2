"""Nothing is overwritten, lost in silence or left hanging."""

import errno
import threading
from pathlib import Path

import pytest

from tests.pipeline.scenes import (
    OUTPUTS,
    column,
    contents,
    pictures,
    read_video,
    summary,
    write_video,
)
from tgrasta_cli.background.separator import Separator
from tgrasta_cli.media.video.writer import VideoWriter
from tgrasta_cli.pipeline.footage import Footage
from tgrasta_cli.pipeline.writing import layers
from tgrasta_cli.tracking.tracker import Tracker

each_command = pytest.mark.parametrize(("command", "output"), OUTPUTS.items())


@each_command
def test_only_force_replaces_a_result(tgrasta, photos, command, output):
    tgrasta(f"{command} photos --end 4 -o {output}")
    before = contents(".")
    assert "Use -f" in tgrasta(f"{command} photos --end 2 -o {output}", 1).stderr
    assert contents(".") == before
    tgrasta(f"{command} photos --end 2 -o {output} -f")
    assert contents(".") != before
    assert not Path("out/aligned/3.png").exists()


@pytest.mark.parametrize("option", ["--transforms", "--save-model", "--preview"])
def test_an_extra_file_is_not_overwritten_either(tgrasta, photos, option):
    Path("mine.gif").write_text("mine")
    before = contents(".")
    assert "already exists" in tgrasta(f"stabilize photos {option} mine.gif", 1).stderr
    assert contents(".") == before


@pytest.mark.parametrize(
    "line",
    [
        "stabilize clip.mp4 -o clip.mp4",
        "stabilize clip.mp4 -o link.mp4",
        "separate clip.mp4 --preview link.mp4",
        "train link.mp4 -o clip.mp4",
        "align photos -o photos",
        "align photos/1.png photos/2.png -o photos",
    ],
)
def test_an_input_is_never_an_output(tgrasta, clip, photos, line):
    Path("link.mp4").symlink_to("clip.mp4")
    before = contents(".")
    assert "which this run reads" in tgrasta(f"{line} -f", 2).stderr
    assert contents(".") == before


@each_command
@pytest.mark.parametrize("name", ["missing.mp4", "empty.mp4", "text.mp4", "text.png", "hollow"])
def test_an_unreadable_input_is_one_error(tgrasta, command, output, name):
    Path("empty.mp4").touch()
    Path("text.mp4").write_text("Not a video.")
    Path("text.png").write_text("Not a picture.")
    Path("hollow").mkdir()
    before = set(Path().iterdir())
    (said,) = tgrasta(f"{command} {name} -o {output}", 1).stderr.splitlines()
    assert said.startswith("Error: ")
    assert name in said
    assert set(Path().iterdir()) == before


@each_command
def test_bad_images_are_named_and_the_rest_are_used(tgrasta, photos, command, output):
    for name in ("photos/1.png", "photos/7.png"):
        Path(name).write_bytes(Path(name).read_bytes()[:900])
    first, second = tgrasta(f"{command} photos -o {output} -q", 3).stderr.splitlines()
    assert "photos/1.png" in first
    assert "photos/7.png" in second
    if command == "stabilize":
        assert len(read_video(output)[0]) == 10
    elif command != "train":
        assert column(output, "frame") == [str(n) for n in range(2, 13) if n != 7]
        assert summary(output)["partial"]


@each_command
def test_a_video_that_is_cut_off_gives_what_it_has(tgrasta, street, command, output):
    write_video("clip.mkv", street.frames)
    whole = Path("clip.mkv").read_bytes()
    Path("clip.mkv").write_bytes(whole[: len(whole) * 6 // 10])
    (said,) = tgrasta(f"{command} clip.mkv -o {output} -q", 3).stderr.splitlines()
    assert "clip.mkv is damaged or cut off" in said
    if command != "train":
        frames = read_video(output)[0] if command == "stabilize" else pictures(output)
        assert 14 < len(frames) < 22
    # Nothing is left to do, and yet the result is no more whole than it was.
    assert "up to date" in tgrasta(f"{command} clip.mkv -o {output} --resume", 3).stderr


@pytest.mark.parametrize(
    ("command", "owner", "stage"),
    [
        ("separate", Footage, "_checked"),
        ("separate", Tracker, "track"),
        ("separate", Separator, "split"),
        ("align", layers, "write_picture"),
        ("stabilize", VideoWriter, "prepare"),
        ("stabilize", VideoWriter, "write"),
    ],
)
def test_an_error_in_any_stage_ends_the_run(tgrasta, clip, monkeypatch, command, owner, stage):
    real, lives = getattr(owner, stage), iter(range(12))

    def failing(*args, **options):
        if next(lives, None) is None:
            raise OSError(errno.EIO, "The stage broke")
        return real(*args, **options)

    monkeypatch.setattr(owner, stage, failing)
    threads = set(threading.enumerate())
    said = tgrasta(f"{command} clip.mp4 --threads 2 --train-frames 4 -o out.mp4", 1).stderr
    assert "The stage broke" in said
    assert not Path("out.mp4").exists()
    assert set(threading.enumerate()) <= threads


@each_command
def test_threads_change_no_byte_and_quiet_says_nothing(tgrasta, clip, capfd, command, output):
    results = []
    for threads in (1, 3):
        assert tgrasta(f"{command} clip.mp4 -o {output} --threads {threads} -f -q").output == ""
        results.append(contents(output))
    assert results[0] == results[1]
    assert capfd.readouterr() == ("", "")
