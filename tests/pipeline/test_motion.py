"""A camera that follows its subject, and the choice between appearance and motion."""

import cv2
import numpy as np
import pytest

import tgrasta_cli
from tests.pipeline.scenes import (
    SIZE,
    difference,
    f_measure,
    pictures,
    shaky,
    summary,
    texture,
    write_images,
)
from tgrasta_cli.motion.detector import detect_motion, measure
from tgrasta_cli.motion.params import MotionParams

SUBJECT = np.s_[34:62, 50:78]


def followed(count, *, pause=(), subject=True):
    """Frames in which the scene slides past a subject, their masks, and the frames without it."""
    speeds = [0 if index in pause else 3 for index in range(count)]
    world, coat = texture(SIZE[0] + 3 * count, SIZE[1], 4), texture(28, 28, 9) // (4, 4, 1)
    empty = [world[:, left : left + SIZE[0]].copy() for left in np.cumsum(speeds)]
    frames, masks = np.array(empty), np.zeros((count, *SIZE[::-1]), bool)
    if subject:
        frames[:, *SUBJECT], masks[:, *SUBJECT] = coat, True
    return list(frames), masks, empty


def used(output):
    return [(shot["first_frame"], shot["detect"]) for shot in summary(output)["shots"]]


def test_a_followed_subject_is_found_and_the_scene_behind_it_is_filled_in(tgrasta):
    frames, masks, empty = followed(40)
    write_images("dog", frames)
    assert "what moves most" in tgrasta("separate dog -o out --space input").stderr
    assert used("out") == [(1, "motion")]
    assert f_measure(pictures("out", "mask"), masks) > 0.85
    for index in (0, 20, 39):
        assert (
            difference(pictures("out", "background")[index][SUBJECT], empty[index][SUBJECT], 0) < 8
        )


def test_a_subject_that_pauses_is_kept():
    frames, masks, _ = followed(40, pause=range(18, 23))
    found = [result.mask("input") for result in tgrasta_cli.separate(frames, detect="motion")]
    assert f_measure(found[19:22], masks[19:22]) > 0.8


def test_a_pan_over_an_empty_scene_has_no_foreground():
    results = tgrasta_cli.separate(followed(30, subject=False)[0], detect="motion")
    assert not any(result.mask().any() for result in results)


def test_each_shot_gets_its_own_detector_unless_told(tgrasta):
    write_images("film", shaky(45).frames + followed(30)[0] + shaky(20, place=7).frames)
    tgrasta("separate film -o auto --save mask --train-frames 20")
    assert [detect for _, detect in used("auto")] == ["appearance", "motion", "appearance"]
    assert [first for first, _ in used("auto")] == pytest.approx([1, 46, 76], abs=2)
    for detect in ("appearance", "motion"):
        tgrasta(f"separate film -o {detect} --save mask --detect {detect}")
        assert {it for _, it in used(detect)} == {detect}


def test_a_shaking_camera_in_heavy_noise_is_split_by_appearance(tgrasta):
    random = np.random.default_rng(0)
    noisy = [frame / 3 + random.normal(60, 14, frame.shape) for frame in shaky(50).frames]
    write_images("night", np.uint8(np.clip(noisy, 0, 255)))
    tgrasta("separate night -o out --save mask")
    assert used("out") == [(1, "appearance")]
    assert summary("out")["counts"]["events"] == 0


def test_a_camera_that_comes_to_rest_goes_back_to_appearance(tgrasta):
    write_images("tour", followed(170, pause=range(40, 170), subject=False)[0])
    tgrasta("separate tour -o out --save mask")
    assert [detect for _, detect in used("out")[-2:]] == ["motion", "appearance"]
    assert summary("out")["counts"]["events"] == 0


def test_ignored_pixels_are_never_foreground(tgrasta):
    write_images("dog", followed(20)[0])
    ignore = np.zeros(SIZE[::-1], np.uint8)
    ignore[:48] = 255
    cv2.imwrite("ignore.png", ignore)
    tgrasta("separate dog -o out --save mask --space input --ignore ignore.png --detect motion")
    masks = np.array(pictures("out", "mask"))
    assert not masks[:, :47].any()
    assert masks[:, 50:60, 55:73].mean() > 200


@pytest.mark.parametrize("count", [1, 2, 17, 18, 19, 50])
def test_every_frame_comes_out_once_and_few_are_held(count):
    frames, read = followed(count)[0], []
    evidence = measure((read.append(1) or frame for frame in frames), MotionParams())
    for index, (_, background) in enumerate(detect_motion(evidence, 2**30, 1, MotionParams())):
        assert np.array_equal(background[:8], frames[index][:8])
        assert len(read) - index <= 21
    assert index == count - 1


@pytest.mark.parametrize("shape", [(1, 1), (5, 300), (40, 50, 4)])
@pytest.mark.parametrize("depth", [np.uint8, np.uint16, np.float32])
def test_any_frames_give_pictures_of_their_own_form(shape, depth):
    frames = np.random.default_rng(0).integers(0, 200, (4, *shape)).astype(depth)
    for result in tgrasta_cli.separate(frames, detect="motion"):
        assert result.mask().shape == shape[:2]
        assert (result.background().shape, result.background().dtype) == (shape, depth)
