import os
from pathlib import Path

import numpy as np
import pytest

from tests.media.results import contents, fill, run
from tgrasta_cli.errors import OutputError
from tgrasta_cli.media.output.staging import (
    CHECKPOINT,
    output_file,
    output_folder,
    start_from_result,
)
from tgrasta_cli.media.stills.writer import write_picture
from tgrasta_cli.media.summary import read_summary, write_summary


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def write_file(path, text="new", *, force=False, inputs=()):
    with output_file(path, force=force, inputs=inputs) as staging:
        staging.write_text(text)


@pytest.mark.parametrize("name", ["a.mp4", "n" * 251 + ".mp4"], ids=["short", "long"])
def test_a_file_appears_only_when_whole(out, name):
    with output_file(out / name, force=False, inputs=()) as staging:
        staging.write_text("new")
        assert (staging.suffix, staging.name[0], (out / name).exists()) == (".mp4", ".", False)
    assert contents(out) == {name: b"new"}


def test_nothing_is_overwritten_without_force(tmp_path, out):
    write_file(tmp_path / "a", "old")
    run(out, "old")
    before = contents(tmp_path)
    with pytest.raises(OutputError, match="already exists"):
        write_file(tmp_path / "a")
    with pytest.raises(OutputError, match="already exists"):
        run(out, "new", force=False)
    assert contents(tmp_path) == before


def test_a_file_that_appears_meanwhile_is_spared(out):
    with pytest.raises(OutputError, match="exists"), output_file(out, force=False, inputs=()):
        out.write_text("theirs")
    assert contents(out.parent) == {"out": b"theirs"}


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_spared_through_links(tmp_path, out, link):
    (clip := tmp_path / "clip.mp4").write_text("film")
    link(clip, tmp_path / "alias.mp4")
    for target in (clip, tmp_path / "alias.mp4", tmp_path / "x" / ".." / "clip.mp4"):
        with pytest.raises(OutputError, match="is the input"):
            write_file(target, force=True, inputs=[clip])
    run(out, "old")
    (tmp_path / "photos").mkdir()
    link(out / "mask" / "0.png", tmp_path / "photos" / "a.png")
    for source in (out, out / "mask", tmp_path / "photos"):
        with pytest.raises(OutputError, match="the input"):
            run(out, "new", inputs=[source])


def test_no_picture_is_added_to_an_input_folder(tmp_path):
    with pytest.raises(OutputError, match="one of the images"):
        write_file(tmp_path / "plot.png", force=True, inputs=[tmp_path])
    run(tmp_path / "aligned", "new", inputs=[tmp_path])  # Subfolders are never read.
    assert read_summary(tmp_path / "aligned")["run"] == "new"


def test_what_is_not_ours_is_refused_even_with_force(tmp_path, out, monkeypatch):
    out.mkdir()
    (out / "summary.json").write_text('{"author": "someone else"}')
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(OutputError, match="not a result of tgrasta"):
        run(out, "new")
    with pytest.raises(OutputError, match="is a file"):
        run(out / "summary.json", "new")
    with pytest.raises(OutputError, match="is a folder"):
        write_file(out, force=True)
    with pytest.raises(OutputError, match="pipe"):
        write_file(tmp_path / "pipe", force=True)
    monkeypatch.chdir(out)
    with pytest.raises(OutputError, match="working directory"):
        run(Path(), "new")


def test_an_empty_folder_is_filled_through_its_link(tmp_path, out):
    (tmp_path / "real").mkdir(mode=0o750)
    out.symlink_to("real")
    run(out, "new", force=False)
    assert read_summary(tmp_path / "real")["run"] == "new"
    assert (out.is_symlink(), out.stat().st_mode & 0o777) == (True, 0o750)


def test_force_drops_stale_frames_and_keeps_the_users_files(tmp_path, out):
    run(out, "old", frames=5)
    (out / "mine" / "empty").mkdir(parents=True)
    (out / "link").symlink_to("nowhere")
    theirs = {"notes.txt": b"1", "mask/edited.png": b"2", "mine/a.png": b"3"}
    for name, data in theirs.items():
        (out / name).write_bytes(data)
    run(out, "newer")
    run(out, "new")
    run(tmp_path / "fresh", "new")
    assert contents(out) == contents(tmp_path / "fresh") | theirs
    assert (out / "mine" / "empty").is_dir()
    assert (out / "link").is_symlink()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["fresh", "out"]


def test_a_users_file_in_the_way_is_kept_under_another_name(out):
    run(out, "old", frames=1)
    (out / "mask" / "1.png").write_text("theirs")
    run(out, "new", frames=2)
    assert contents(out / "mask") == {"0.png": b"new", "1.png": b"new", "1.kept-1.png": b"theirs"}


def test_another_output_may_lie_inside_the_folder(out):
    with (
        output_file(out / "model.npz", force=False, inputs=()) as model,
        output_folder(out, force=False, inputs=()) as staging,
    ):
        model.write_text("model")
        fill(staging, "new")
    assert (out / "model.npz").read_text() == "model"
    assert not list(out.glob(".model*"))


def test_a_run_without_a_summary_is_not_published(out):
    with pytest.raises(OutputError, match="summary"), output_folder(out, force=True, inputs=()):
        pass
    assert not list(out.parent.iterdir())


@pytest.mark.parametrize(("resume", "found"), [(True, {CHECKPOINT: b"x"}), (False, {})])
def test_a_checkpoint_outlives_an_interruption(out, resume, found):
    def interrupted():
        with output_folder(out, force=False, inputs=()) as staging:
            (staging / CHECKPOINT).write_text("x")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert not out.exists()
    with output_folder(out, force=False, inputs=(), resume=resume) as staging:
        assert contents(staging) == found
        fill(staging, "new")


@pytest.mark.parametrize("hard_links", [True, False])
def test_adding_to_a_result_leaves_it_whole_meanwhile(out, monkeypatch, hard_links):
    def refuse(*_, **__):
        raise PermissionError

    if not hard_links:
        monkeypatch.setattr(os, "link", refuse)
    run(out, "old")
    before = contents(out)
    with output_folder(out, force=False, inputs=(), resume=True) as staging:
        start_from_result(out, staging)
        assert read_summary(staging) is None
        assert (staging / "mask" / "0.png").samefile(out / "mask" / "0.png") == hard_links
        write_picture(staging / "mask" / "1.png", np.zeros((2, 2), np.uint8))
        (staging / "table.csv").write_text("longer")
        assert contents(out) == before
        write_summary(staging, {"run": "new"})
    assert (contents(out)["mask/0.png"], contents(out)["table.csv"]) == (b"old", b"longer")


def test_a_summary_holds_any_file_name(tmp_path):
    name = os.fsdecode(b"caf\xe9 \xc3\x9c")
    write_summary(tmp_path, {"inputs": [Path(name)]})
    assert read_summary(tmp_path)["inputs"] == [name]
