import json
from pathlib import Path

import cv2
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.pipeline.scenes import (
    contents,
    f_measure,
    matrices,
    pictures,
    shaky,
    walking,
    write_images,
    write_video,
)
from tgrasta_cli.media import archive


def facts(tgrasta, model):
    return json.loads(tgrasta(f"info {model} --json").stdout)


def test_info_describes_what_train_learned(tgrasta, photos):
    tgrasta("train photos --transform euclidean --rank 2 --subspaces 2 --roi 8,8,100,80")
    wanted = {"frame_size": "128x96", "window_size": "100x80", "transform": "euclidean"}
    wanted |= {"rank": 2, "subspaces": 2, "frames_learned": 12, "has_background": True}
    assert facts(tgrasta, "photos.npz").items() >= wanted.items()


@pytest.mark.parametrize("options", ["", "--roi 20,20,80,60", "--size 64x48"])
def test_a_model_puts_other_frames_in_the_same_view(tgrasta, photos, options):
    later = shaky(6, seed=1)
    write_images("later", later.frames)
    tgrasta(f"align photos --save-model scene.npz {options}")
    tgrasta("align later --model scene.npz --mode trained")
    size = pictures("later.aligned")[0].shape[1::-1]
    view = photos.in_scene(matrices("photos.aligned"), size).mean(axis=0)
    assert np.abs(later.in_scene(matrices("later.aligned"), size) - view).max() < 0.6


@pytest.mark.parametrize("maker", ["train clip.mp4 -o", "stabilize clip.mp4 --save-model"])
def test_any_model_serves_any_command(tgrasta, clip, maker):
    tgrasta(f"{maker} scene.npz")
    tgrasta("separate clip.mp4 --model scene.npz --save mask --space input")
    assert f_measure(pictures("clip.separated", "mask"), clip.masks) > 0.8
    tgrasta("stabilize clip.mp4 --model scene.npz --transforms moves.csv -f")
    assert clip.wander(matrices("moves.csv")) < 0.3


def test_a_trained_model_changes_no_more(tgrasta, clip):
    tgrasta("train clip.mp4")
    frozen = "separate clip.mp4 --model clip.npz --mode trained --save mask"
    tgrasta(f"{frozen} --save-model after.npz -o all")
    before, after = (archive.read_archive(Path(it), "model")[1] for it in ("clip.npz", "after.npz"))
    assert before.keys() == after.keys()
    del before["scene.progress"], before["scene.models.0.persistence"]  # Of the last frame.
    assert [name for name in before if not np.array_equal(before[name], after[name])] == []
    tgrasta(f"{frozen} --start 15 -o late")
    assert f_measure(pictures("late", "mask"), pictures("all", "mask")[14:]) > 0.98


def test_a_second_file_starts_as_well_as_the_first_ended(tgrasta):
    """Someone stands through all of the second file, where alone they would pass for scenery."""
    scene = shaky(36, walker=lambda number: walking(21, 40)(min(number, 25)))
    write_video("0800.mp4", scene.frames[:26])
    write_video("0900.mp4", scene.frames[26:])
    tgrasta("train 0800.mp4 --end 20 -o scene.npz")
    chain = "--model scene.npz --save-model scene.npz"
    line = f"separate 0800.mp4 0900.mp4 --save mask --space input {chain} --resume"
    tgrasta(line)
    assert f_measure(pictures("0900.separated", "mask")[0], scene.masks[26]) > 0.8
    assert facts(tgrasta, "scene.npz")["frames_learned"] == 20 + 36

    learned = contents("scene.npz")
    assert tgrasta(line).stderr.count("is up to date") == 2
    assert contents("scene.npz") == learned


def test_a_failed_job_leaves_a_chained_model_as_it_was(tgrasta, photos):
    tgrasta("train photos")
    before = Path("photos.npz").read_bytes()
    cv2.imwrite("photos/13.png", np.zeros((400, 400), np.uint8))
    tgrasta("align photos --model photos.npz --save-model photos.npz", 1)
    assert_array_equal(Path("photos.npz").read_bytes(), before)


def rewritten(change):
    def spoil(path, _):
        header, state = archive.read_archive(path, "model")
        archive.write_archive(path, kind="model", header=header, state=change(state))

    return spoil


def from_the_future(path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(archive, "FORMAT_VERSION", 99)
        rewritten(dict)(path, patch)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda path, _: path.write_bytes(path.read_bytes()[:3000]), "damaged"),
        (lambda path, _: path.write_text("hello"), "not a tgrasta model"),
        (lambda path, _: path.unlink(), "Cannot read"),
        (rewritten(lambda state: {k: v for k, v in state.items() if "basis" not in k}), "damaged"),
        (from_the_future, "newer release"),
    ],
)
def test_a_bad_model_is_one_clear_error(tgrasta, photos, monkeypatch, spoil, words):
    tgrasta("train photos --end 3")
    spoil(Path("photos.npz"), monkeypatch)
    for line in ("info photos.npz", "separate photos --model photos.npz"):
        (said,) = tgrasta(line, 1).stderr.splitlines()
        assert "photos.npz" in said
        assert words in said


def test_a_model_for_something_else_is_refused(tgrasta, photos):
    tgrasta("train photos --end 3")
    write_images("small", [frame[:90] for frame in photos.frames])
    for line, words in {
        "small": "is for frames of 128x96, but small is 128x90",
        "photos --roi 0,0,50,50": "is for a window of 128x96, not 50x50",
        "photos --transform homography": "was trained with --transform affine",
        "photos --rank 4": "was trained with --rank auto",
    }.items():
        assert words in tgrasta(f"align {line} --model photos.npz", 1).stderr


def test_blank_frames_teach_nothing(tgrasta):
    write_images("dark", np.zeros((3, 48, 64), np.uint8))
    assert "nothing to learn" in tgrasta("train dark", 1).stderr
    assert not Path("dark.npz").exists()


@pytest.mark.parametrize("version", [1, 2])
def test_a_model_of_each_version_still_aligns_and_separates(tgrasta, version):
    model = Path(__file__).parents[1] / "fixtures" / f"model-v{version}.npz"
    scene = shaky(16, seed=3, walker=lambda number: (22, 14) if number > 12 else None)
    write_images("frames", [frame[:48, :64] for frame in scene.frames])
    assert json.loads(tgrasta(f"info '{model}' --json").stdout)["frames_learned"] == 12
    tgrasta(f"separate frames -o out --model '{model}' --mode trained --space input")
    assert scene.wander(matrices("out"), (64, 48)) < 0.25
    assert f_measure(pictures("out", "mask"), [mask[:48, :64] for mask in scene.masks]) > 0.85
