from pathlib import Path

import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.pipeline import scenes
from tests.pipeline.scenes import (
    BOX,
    difference,
    f_measure,
    matrices,
    pictures,
    rows,
    summary,
    warped,
    write_images,
    write_video,
)
from tgrasta_cli.cli.options import options_for

OUT = "clip.separated"
EVERYTHING = "--save aligned,background,foreground,mask"


def through(pictures, output):
    size = tuple(summary(output)["size"])
    pairs = zip(pictures, matrices(output), strict=True)
    return [warped(picture.astype(np.uint8), matrix, size) for picture, matrix in pairs]


def test_the_folder_holds_what_the_manual_says(tgrasta, clip):
    said = tgrasta("separate clip.mp4").stderr
    assert said.endswith(f"Wrote 30 frames (aligned, background, mask) and 1 event to {OUT}\n")
    assert {path.name for path in Path(OUT).iterdir()} == {
        *("aligned", "background", "mask", "scene.png", "transforms.csv", "events.csv"),
        *("summary.json", ".tgrasta-files.json"),
    }
    assert difference(scenes.read_image(f"{OUT}/scene.png"), through(clip.empty, OUT)[0]) < 4


@pytest.mark.parametrize(
    "options", ["", "--mode batch", "--mode trained", "--roi 8,20,112,60", "--size 64x48"]
)
def test_every_layer_matches_the_truth(tgrasta, clip, options):
    tgrasta(f"separate clip.mp4 {EVERYTHING} {options}")
    masks, aligned = np.array(pictures(OUT, "mask")), np.array(pictures(OUT))
    assert set(np.unique(masks)) == {0, 255}
    assert f_measure(masks, through(clip.masks, OUT)) > 0.8
    assert difference(aligned[15], through(clip.frames, OUT)[15]) < 4
    assert difference(pictures(OUT, "background")[15], through(clip.empty, OUT)[15]) < 5
    cutouts = np.array(pictures(OUT, "foreground"))
    assert_array_equal(cutouts[..., 3], masks)
    assert_array_equal(cutouts[..., :3][masks > 0], aligned[masks > 0])


@pytest.mark.parametrize("options", ["", "--roi 8,20,112,60"])
def test_the_input_space_lies_over_the_input(tgrasta, clip, options):
    tgrasta(f"separate clip.mp4 --space input --save mask,background {options}")
    assert f_measure(pictures(OUT, "mask"), clip.masks) > 0.8
    assert difference(pictures(OUT, "background")[15], clip.empty[15]) < 5
    assert not Path(OUT, "aligned").exists()


def test_an_event_has_its_true_frames_times_and_place(tgrasta, street):
    times = np.cumsum([0, *[0.04, 0.1, 0.07] * 10])
    write_video("clip.mp4", street.frames, times)
    tgrasta("separate clip.mp4 --save mask --start 4")
    (event,) = (
        {key: float(cell) for key, cell in row.items()} for row in rows(f"{OUT}/events.csv")
    )
    assert (event["first_frame"], event["last_frame"]) == (11, 22)
    assert_allclose([event["start_time"], event["end_time"]], times[[10, 21]], atol=1e-3)
    box = cv2.boundingRect(np.any(street.masks, axis=0).astype(np.uint8))
    assert_allclose([event[key] for key in ("x", "y", "width", "height")], box, atol=5)
    assert event["peak_area"] == pytest.approx(BOX * BOX, rel=0.35)


def test_shake_alone_is_no_event(tgrasta, photos):
    tgrasta("separate photos --save mask")
    assert rows("photos.separated/events.csv") == []
    assert not np.any(pictures("photos.separated", "mask"))


def test_min_area_and_ignore_pass_over_the_walker(tgrasta, clip):
    lane = np.zeros((96, 128), np.uint8)
    lane[30:70] = 255
    cv2.imwrite("lane.png", lane)
    for option in ("--min-area 1000", "--ignore lane.png"):
        tgrasta(f"separate clip.mp4 --save mask -f {option}")
        assert summary(OUT)["counts"]["events"] == 0


def test_absorb_after_decides_whether_what_stays_is_still_foreground(tgrasta):
    scene = scenes.shaky(40, walker=lambda number: (50, 40) if number > 24 else None)
    write_video("clip.mp4", scene.frames)
    for wait in ("0.5s", "never"):
        tgrasta(f"separate clip.mp4 --save mask --space input --absorb-after {wait} -o {wait}")
    assert not pictures("0.5s", "mask")[-1].any()
    assert f_measure(pictures("never", "mask")[-1], scene.masks[-1]) > 0.8


def test_masks_stay_lossless_in_every_format(tgrasta, clip):
    for form in ("png", "jpg", "tif", "mp4"):
        tgrasta(f"separate clip.mp4 --start 5 --end 18 {EVERYTHING} --format {form} -o {form}")
    masks = pictures("png", "mask")
    assert np.any(masks)
    assert_array_equal(pictures("jpg", "mask"), masks)
    assert_array_equal(pictures("tif", "mask", ".tif"), masks)
    assert_array_equal(np.array(scenes.read_video("mp4/mask.mp4")[0])[..., 1], masks)
    assert len(scenes.read_video("mp4/foreground.mp4")[0]) == 14


def test_blank_frames_give_empty_masks_and_a_warning(tgrasta):
    write_images("dark", np.zeros((3, 48, 64, 3), np.uint8))
    assert "3 of 3 frames could not be aligned" in tgrasta("separate dark").stderr
    assert not np.any(pictures("dark.separated", "mask"))


@pytest.mark.parametrize("command", ["align", "separate"])
def test_the_summary_lists_the_settings_of_its_own_command(tgrasta, clip, command):
    tgrasta(f"{command} clip.mp4 --start 2 --end 0.4s -o out")
    settings = summary("out")["settings"]
    running = {"output", "preview", "plot", "force", "resume", "save_model"}
    options = [it for it in options_for(command) if it.section not in ("Running", "Messages")]
    assert set(settings) == {option.name for option in options} - running
    assert (settings["start"], settings["end"]) == (2, "0.4s")


@pytest.fixture
def ball(tgrasta):
    """The true masks of a ball that crosses a bare wall."""
    masks = np.zeros((20, 96, 128), bool)
    for index in range(8, 20):
        masks[index, 40:56, 8 * index - 60 : 8 * index - 44] = True
    frames = np.where(masks, 30, 150).astype(np.uint8)
    write_images("wall", frames)
    write_images("deep", frames * np.uint16(257))
    return masks


@pytest.mark.parametrize("given", ["wall", "deep", "wall --transform none"])
def test_a_ball_before_a_bare_wall_is_found(tgrasta, ball, given):
    said = tgrasta(f"separate {given} -o out").stderr
    assert ("taken to be still" in said) == ("none" not in given)
    assert f_measure(pictures("out", "mask"), ball) > 0.9
    assert summary("out")["settings"]["transform"] == "none"


def test_a_model_of_a_bare_wall_says_that_it_aligns_nothing(tgrasta, ball):
    tgrasta("train wall")
    for command in ("align", "stabilize", "separate"):
        assert "taken to be still" in tgrasta(f"{command} wall --model wall.npz -q --json").stdout
    assert f_measure(pictures("wall.separated", "mask"), ball) > 0.9


@pytest.mark.parametrize("command", ["align", "separate"])
def test_a_model_of_a_bare_wall_does_not_stop_later_frames_from_aligning(
    tgrasta, ball, photos, command
):
    tgrasta("train wall")
    tgrasta(f"{command} photos -o out --model wall.npz --save-model wall.npz")
    assert photos.wander(matrices("out")) < 0.2
    assert "transform affine" in " ".join(tgrasta("info wall.npz").stdout.split())


def test_a_background_in_doubt_gets_a_warning(tgrasta, still):
    write_images("quiet", still.frames)
    assert "Warning" not in tgrasta("separate quiet --save-model quiet.npz").stderr
    crowd = [frame.copy() for frame in still.frames]
    for index, frame in enumerate(crowd):
        frame[:, :90] = cv2.resize(
            np.random.default_rng(index).integers(0, 256, (8, 8, 3), np.uint8), (90, 96)
        )
    write_images("crowd", crowd)
    assert "never shows a steady background" in tgrasta("separate crowd --transform none").stderr
    said = tgrasta("separate crowd --model quiet.npz -f", 0).stderr
    assert "Most of the picture is foreground" in said
