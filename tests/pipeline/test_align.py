from pathlib import Path

import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.pipeline import scenes
from tests.pipeline.scenes import (
    BOX,
    SIZE,
    column,
    corners_through,
    difference,
    matrices,
    pictures,
    shaky,
    summary,
    warped,
    write_images,
    write_video,
)

OUT = "photos.aligned"


@pytest.mark.parametrize("options", ["", "--mode batch", "--mode trained", "--crop auto"])
def test_the_table_maps_output_pixels_to_input_pixels(tgrasta, photos, options):
    tgrasta(f"align photos {options}")
    found, size = matrices(OUT), tuple(summary(OUT)["size"])
    assert photos.wander(found, size) < 0.1
    assert column(OUT, "status") == ["ok"] * 12
    for frame, matrix, picture in zip(photos.frames, found, pictures(OUT), strict=True):
        assert difference(picture, warped(frame, matrix, size)) < 0.5


def test_a_crop_shows_no_border_and_wastes_little(tgrasta, photos):
    tgrasta("align photos --crop auto")
    width, height = summary(OUT)["size"]
    assert np.min(pictures(OUT)) > 0
    assert (116, 84) < (width, height) < SIZE


@pytest.mark.parametrize(
    ("transform", "unused"),
    [
        ("translation", lambda h: h[:, :, :2] - np.eye(3)[:, :2]),
        ("euclidean", lambda h: h[:, :2, :2] @ h[:, :2, :2].transpose(0, 2, 1) - np.eye(2)),
        ("similarity", lambda h: [h[:, 0, 0] - h[:, 1, 1], h[:, 0, 1] + h[:, 1, 0]]),
        ("affine", lambda h: h[:, 2, :2]),
        ("homography", lambda h: h[:, 2, 2] - 1),
    ],
)
def test_each_transform_aligns_within_its_group(tgrasta, transform, unused):
    scene = shaky(8, turn=0 if transform == "translation" else 1)
    write_images("photos", scene.frames)
    tgrasta(f"align photos --transform {transform}")
    assert scene.wander(matrices(OUT)) < 0.15
    assert_allclose(unused(matrices(OUT)), 0, atol=1e-5)
    assert summary(OUT)["settings"]["transform"] == transform


def test_no_transform_copies_the_images(tgrasta, photos):
    tgrasta("align photos --transform none")
    assert_array_equal(pictures(OUT), photos.frames)


@pytest.mark.parametrize(
    "options", ["--rank 3 --subspaces 2 --step constant", "--train-frames 1 --step diminishing"]
)
def test_the_methods_options_still_align(tgrasta, photos, options):
    tgrasta(f"align photos {options}")
    assert photos.wander(matrices(OUT)) < 0.2


def test_each_border_fills_the_uncovered_edge(tgrasta, photos):
    errors = {}
    for border in ("black", "replicate", "background"):
        tgrasta(f"align photos --border {border} -o {border}")
        first, edge = pictures(border)[0], ~pictures("black")[0].any(axis=2)
        others = np.ma.masked_equal(pictures("black")[1:], 0).mean(axis=0)
        errors[border] = np.abs(first - others)[edge].mean()
    assert edge.sum() > 100
    assert errors["background"] < errors["replicate"] / 2 < errors["black"] / 10


def test_a_roi_is_written_alone(tgrasta, photos):
    tgrasta("align photos --roi 30,20,60,50")
    assert pictures(OUT)[0].shape == (50, 60, 3)
    assert photos.wander(matrices(OUT), (60, 50)) < 0.15
    assert_allclose(matrices(OUT)[:, :2, 2].mean(axis=0), (30, 20), atol=1)


@pytest.mark.parametrize("mode", ["online", "batch", "trained"])
def test_a_roi_follows_an_object_through_a_video(tgrasta, mode):
    place = scenes.walking(1, 40)
    scene = shaky(40, walker=place)
    write_video("clip.mp4", scene.frames)
    x, y, _ = scene.shake[0] @ (*place(1), 1)
    tgrasta(f"align clip.mp4 --roi {x:.0f},{y:.0f},{BOX},{BOX} --mode {mode}")
    centres = scene.in_scene(matrices("clip.aligned"), (BOX, BOX)).mean(axis=1)
    assert_allclose(centres - (BOX - 1) / 2, [place(n) for n in range(1, 41)], atol=1.5)


def test_windows_bring_boxes_of_any_size_and_place_to_one_size(tgrasta, still):
    random, lines, frames, to_photo = np.random.default_rng(0), ["name,x,y,width,height"], [], []
    for number, frame in enumerate(still.frames, 1):
        zoom, pad = 1 + number % 3 / 2, 7 * number
        larger = cv2.resize(frame, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_CUBIC)
        frames.append(cv2.copyMakeBorder(larger, pad, 0, pad, 0, cv2.BORDER_REFLECT))
        to_photo.append(scenes.shift(*[pad + (zoom - 1) / 2] * 2) @ np.diag([zoom, zoom, 1]))
        x, y = pad + zoom * (np.array([30, 20]) + random.uniform(-1, 1, 2))
        lines.append(f"{number}.png,{x},{y},{60 * zoom},{50 * zoom}")
    write_images("photos", frames)
    Path("boxes.csv").write_text("\n".join(lines))
    tgrasta("align photos --windows boxes.csv --size 48x40")
    assert {picture.shape for picture in pictures(OUT)} == {(40, 48, 3)}
    assert still.wander(np.linalg.inv(to_photo) @ matrices(OUT), (48, 40)) < 0.25

    tgrasta("train photos --windows boxes.csv --size 48x40 --end 6")
    tgrasta("separate photos --windows boxes.csv --model photos.npz --mode trained -o out")
    assert still.wander(np.linalg.inv(to_photo) @ matrices("out"), (48, 40)) < 0.25
    assert np.mean(np.array(pictures("out", "mask")) > 0) < 0.01


def test_images_that_differ_a_little_in_size_are_aligned_as_they_are(tgrasta, still):
    write_images("photos", [frame[: 96 - n, : 128 - n] for n, frame in enumerate(still.frames)])
    tgrasta("align photos")
    assert still.wander(matrices(OUT)) < 0.15


def test_another_resolution_needs_a_size(tgrasta, still):
    write_images("photos", [*still.frames[:5], cv2.resize(still.frames[5], (256, 192))])
    assert "6.png is 256x192, but photos/1.png is 128x96" in tgrasta("align photos", 1).stderr
    tgrasta("align photos --size 64x48")
    first, *_, last = pictures(OUT)
    assert last.shape == (48, 64, 3)
    assert difference(first, last, inset=4) < 3


def test_ignore_keeps_a_large_caption_from_holding_the_frames(tgrasta, still):
    caption = np.zeros((96, 128), np.uint8)
    caption[36:] = 255
    fixed = scenes.texture(*SIZE, seed=7)
    write_images("photos", [np.where(caption[..., None], fixed, frame) for frame in still.frames])
    cv2.imwrite("caption.png", caption)
    tgrasta("align photos --ignore caption.png --transform euclidean")
    assert still.wander(matrices(OUT)) < 0.3

    cv2.imwrite("caption.png", caption[:50])
    assert "caption.png is 128x50" in tgrasta("align photos --ignore caption.png -f", 1).stderr


@pytest.mark.parametrize("span", ["--start 6 --end 9", "--start 0.5s --end 0:00.8"])
def test_a_span_keeps_its_frames_numbers_and_times(tgrasta, clip, span):
    tgrasta(f"align clip.mp4 {span}")
    assert column("clip.aligned", "name") == ["000006", "000007", "000008", "000009"]
    assert column("clip.aligned", "time") == ["0.5", "0.6", "0.7", "0.8"]
    assert len(list(Path("clip.aligned/aligned").iterdir())) == 4


def test_a_frame_that_cannot_be_aligned_keeps_its_row_and_picture(tgrasta, still):
    frames = list(still.frames)
    frames[3], frames[7] = np.zeros_like(frames[3]), scenes.texture(*SIZE, seed=5)
    write_images("photos", frames)
    assert "2 of 12 frames could not be aligned" in tgrasta("align photos").stderr
    statuses = dict(enumerate(column(OUT, "status")))
    assert {at: s for at, s in statuses.items() if s != "ok"} == {3: "blank", 7: "failed"}
    assert len(pictures(OUT)) == 12


def test_a_camera_that_leaves_is_pointed_to_stabilize(tgrasta):
    write_video("pan.mp4", shaky(30, pan=5).frames)
    assert "use stabilize" in tgrasta("align pan.mp4").stderr
    assert "no part in common" in tgrasta("align pan.mp4 --crop auto -f", 1).stderr


@pytest.mark.parametrize(("form", "error"), [("jpg", 3), ("tif", 0), ("mp4", 6)])
def test_every_format_holds_the_same_pictures(tgrasta, photos, form, error):
    tgrasta("align photos")
    tgrasta(f"align photos --format {form} -o other")
    if form == "mp4":
        found, _ = scenes.read_video("other/aligned.mp4")
    else:
        found = pictures("other", suffix=f".{form}")
    assert max(difference(*pair) for pair in zip(found, pictures(OUT), strict=True)) <= error


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--roi 100,0,40,40", "reaches outside"),
        ("--size 4x4", "too small"),
        ("--start 13", "no frames"),
    ],
)
def test_a_selection_that_misses_is_refused(tgrasta, photos, options, words):
    assert words in tgrasta(f"align photos {options}", 1).stderr
    assert [path.name for path in Path().iterdir()] == ["photos"]


def test_the_papers_faces_are_aligned_at_their_own_sizes(tgrasta, data):
    tgrasta(f"align {data}/paper/gore --roi 19,22,44,68 --end 30")
    assert summary("gore.aligned")["counts"]["ok"] >= 27
    assert np.ptp(corners_through(matrices("gore.aligned"), (44, 68)), axis=0).max() < 40
