import os
import shutil
import time
from pathlib import Path

import pytest

from tests.pipeline.scenes import (
    OUTPUTS,
    column,
    contents,
    rows,
    shaky,
    summary,
    write_images,
    write_video,
)
from tgrasta_cli.media.video.reader import VideoSource
from tgrasta_cli.pipeline.resuming import checkpoint
from tgrasta_cli.pipeline.writing import layers
from tgrasta_cli.tracking.tracker import Tracker


@pytest.fixture
def break_at(tgrasta, monkeypatch):
    """Run a line that saves a checkpoint at every third frame, and fails at a picture."""

    def run(line, name):
        write, beats = layers.write_picture, iter(range(1, 1000))

        def failing(path, *picture):
            write(path, *picture)
            if path.stem == name:
                raise MemoryError

        with monkeypatch.context() as patch:
            patch.setattr(checkpoint.Pacer, "due", lambda _: next(beats) % 3 == 0)
            patch.setattr(layers, "write_picture", failing)
            tgrasta(line, 1)
        assert not Path("out").exists()

    return run


@pytest.mark.parametrize(("command", "output"), OUTPUTS.items())
def test_finished_work_is_skipped_until_something_changes(
    tgrasta, still, monkeypatch, command, output
):
    write_video("clip.mp4", still.frames[:5])
    line = f"{command} clip.mp4 -o {output} --resume"
    tgrasta(line)
    before = contents(output)
    with monkeypatch.context() as patch:
        patch.delattr(VideoSource, "sample")  # It reads through the whole file.
        assert tgrasta(f"{line} --threads 1").stderr == f"{output} is up to date\n"

    assert "Add -f" in tgrasta(f"{line} --seed 1", 1).stderr
    write_video("clip.mp4", still.frames[5:9])
    assert "Add -f" in tgrasta(line, 1).stderr
    assert contents(output) == before
    assert "Wrote" in tgrasta(f"{line} -f").stderr
    assert "up to date" in tgrasta(f"{line} -f").stderr


@pytest.mark.parametrize(
    "line",
    [
        "align clip.mp4 --border background",
        "align clip.mp4 --roi 20,20,60,50 --start 2",
        "align clip.mp4 --use-transforms moves.csv",
        "separate clip.mp4",
        "separate clip.mp4 --mode trained",
        "separate large.mp4 --end 20",
        "separate pan.mp4 --save mask --detect appearance",
    ],
)
def test_a_run_that_is_carried_on_equals_an_unbroken_one(tgrasta, clip, break_at, line):
    if "moves.csv" in line:
        tgrasta("stabilize clip.mp4 --transforms moves.csv")
    if "large" in line:  # The scene is then learned at a smaller size than it is drawn at.
        write_video("large.mp4", [it.repeat(4, axis=0).repeat(4, axis=1) for it in clip.frames])
    if "pan" in line:
        write_video("pan.mp4", shaky(30, pan=5).frames)
    tgrasta(f"{line} -o unbroken")
    break_at(f"{line} -o out --threads 2", "000017")
    assert "Carrying on out after frame 1" in tgrasta(f"{line} -o out --resume").stderr
    assert contents("out") == contents("unbroken")


def test_a_checkpoint_of_other_settings_is_not_used(tgrasta, photos, break_at):
    break_at("align photos -o out", "8")
    assert "Starting out again" in tgrasta("align photos -o out --resume --format jpg").stderr
    assert {path.suffix for path in Path("out/aligned").iterdir()} == {".jpg"}


def test_nothing_made_after_the_checkpoint_is_left_over(tgrasta, photos, break_at):
    break_at("align photos -o out", "8")
    Path("photos/8.png").unlink()
    assert "Carrying on" in tgrasta("align photos -o out --resume").stderr
    assert {path.stem for path in Path("out/aligned").iterdir()} == set(column("out", "name"))


@pytest.mark.parametrize("command", ["align", "separate"])
def test_a_folder_that_has_grown_needs_only_its_new_images(tgrasta, street, monkeypatch, command):
    line = f"{command} photos -o out --resume --save-model scene.npz"
    write_images("photos", street.frames[:18])
    tgrasta(line)
    before = contents("out/aligned")

    write_images("photos", street.frames[18:], names=range(19, 31))
    track, tracked = Tracker.track, []
    monkeypatch.setattr(Tracker, "track", lambda *args: tracked.append(1) or track(*args))
    tgrasta(line)
    assert len(tracked) == 12
    assert contents("out/aligned").items() > before.items()
    assert column("out", "frame") == [str(number) for number in range(1, 31)]
    assert summary("out")["counts"]["frames"] == 30
    if command == "separate":  # The walker's event spans both runs.
        assert [(it["first_frame"], it["last_frame"]) for it in rows("out/events.csv")] == [
            ("11", "22")
        ]

    shutil.copy("photos/1.png", "photos/2.png")
    assert "Add -f" in tgrasta(line, 1).stderr


def test_a_result_that_lacked_an_image_is_made_again_once_it_can_be_read(tgrasta, photos):
    whole = Path("photos/12.png").read_bytes()
    Path("photos/12.png").write_bytes(whole[:500])
    tgrasta("align photos -o out --resume", 3)
    Path("photos/12.png").write_bytes(whole)
    tgrasta("align photos -o out --resume")
    assert summary("out")["counts"]["frames"] == 12


def test_a_missing_extra_is_made_but_no_other_file_is_replaced(tgrasta, photos):
    tgrasta("align photos -o out")
    tgrasta("align photos -o out --resume --save-model scene.npz")
    assert "128x96" in tgrasta("info scene.npz").stdout
    Path("mine.gif").write_text("mine")
    tgrasta("align photos -o out --resume --save-model other.npz --preview mine.gif", 1)
    assert Path("mine.gif").read_text() == "mine"


@pytest.mark.parametrize("suffix", ["mov", "mkv", "webm", "avi"])
def test_a_finished_video_is_known_in_every_container(tgrasta, still, suffix):
    write_video("clip.mp4", still.frames[:3])
    tgrasta(f"stabilize clip.mp4 -o steady.{suffix}")
    assert "up to date" in tgrasta(f"stabilize clip.mp4 -o steady.{suffix} --resume").stderr


def test_a_grown_folder_replaces_its_own_extras_and_no_other_file(tgrasta, still):
    line = "align photos --resume --save-model"
    write_images("photos", still.frames[:6])
    tgrasta(f"{line} ours.npz")
    write_images("photos", still.frames[6:7], names=["z"])
    Path("theirs.npz").write_text("mine")
    assert "theirs.npz already exists" in tgrasta(f"{line} theirs.npz", 1).stderr
    assert Path("theirs.npz").read_text() == "mine"
    assert "7 aligned frames" in tgrasta(f"{line} ours.npz").stderr


def grow(still):
    write_images("photos", still.frames[6:7], names=["z"])


@pytest.mark.parametrize("elsewhere", [False, True])
def test_a_file_that_only_has_an_extras_name_is_not_replaced(
    tgrasta, still, monkeypatch, elsewhere
):
    line = f"align {Path.cwd()}/photos -o {Path.cwd()}/out --resume --save-model scene.npz"
    write_images("photos", still.frames[:6])
    tgrasta(line)
    grow(still)
    theirs = b"mine"
    if elsewhere:
        theirs = Path("scene.npz").read_bytes()
        Path("backup").mkdir()
        monkeypatch.chdir("backup")
    Path("scene.npz").write_bytes(theirs)
    assert "scene.npz already exists" in tgrasta(line, 1).stderr
    assert Path("scene.npz").read_bytes() == theirs


def test_a_new_image_does_not_take_the_name_of_a_file_that_the_user_added(tgrasta, still):
    line = "align photos -o out --resume --save-model scene.npz"
    write_images("photos", still.frames[:6])
    tgrasta(line)
    grow(still)
    (theirs := Path("out/aligned/z.png")).write_text("mine")
    assert "z.png is not a file of tgrasta's" in tgrasta(line, 1).stderr
    assert theirs.read_text() == "mine"
    theirs.rename("out/notes.txt")
    assert "7 aligned frames" in tgrasta(line).stderr
    assert Path("out/notes.txt").read_text() == "mine"


@pytest.mark.parametrize(("crop", "name"), [("none", "2.png"), ("auto", "2.kept-1.png")])
def test_a_picture_that_the_user_retouched_is_kept(tgrasta, still, crop, name):
    line = f"align photos -o out --resume --crop {crop}"
    write_images("photos", still.frames[:6])
    tgrasta(line)
    grow(still)
    (theirs := Path("out/aligned/2.png")).write_text("mine")
    os.utime(theirs, (theirs.stat().st_mtime + 1,) * 2)
    tgrasta(line)
    assert Path("out/aligned", name).read_text() == "mine"
    assert len(list(Path("out").rglob("*.kept-*"))) == (crop == "auto")


def test_an_old_file_that_the_user_moved_over_a_picture_is_kept(tgrasta, still):
    line = "align photos -o out --resume --crop auto"
    write_images("photos", still.frames[:6])
    tgrasta(line)
    grow(still)
    (theirs := Path("old.png")).write_text("mine")
    os.utime(theirs, (0, 0))
    time.sleep(0.02)  # Longer than a tick of the file system's clock.
    theirs.replace("out/aligned/2.png")
    tgrasta(line)
    assert [file.read_text() for file in Path("out").rglob("*.kept-*")] == ["mine"]


def test_a_video_does_not_replace_its_table_once_the_user_has_changed_it(tgrasta, photos):
    line = "stabilize photos -o steady.mp4 --resume --transforms moves.csv"
    Path("photos/12.png").write_text("unfinished")
    tgrasta(line, 3)
    Path("photos/12.png").unlink()
    (theirs := Path("moves.csv")).write_text("mine")
    os.utime(theirs, (theirs.stat().st_mtime + 1,) * 2)
    assert "moves.csv already exists" in tgrasta(line, 1).stderr


def test_a_video_of_a_damaged_input_replaces_its_own_extras_and_no_other_file(tgrasta, photos):
    line = "stabilize photos -o steady.mp4 --resume --transforms"
    whole = Path("photos/12.png").read_bytes()
    Path("photos/12.png").write_bytes(whole[:500])
    tgrasta(f"{line} ours.csv", 3)
    Path("photos/12.png").write_bytes(whole)
    Path("theirs.csv").write_text("mine")
    assert "theirs.csv already exists" in tgrasta(f"{line} theirs.csv", 1).stderr
    assert Path("theirs.csv").read_text() == "mine"
    tgrasta(f"{line} {Path('ours.csv').absolute()}")
    assert column(Path("ours.csv"), "frame") == [str(number) for number in range(1, 13)]
    tgrasta("stabilize photos -o fresh.mp4")
    assert contents("steady.mp4") == contents("fresh.mp4")
