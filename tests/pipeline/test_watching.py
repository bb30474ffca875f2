"""Objects, zones and --min-duration, through the command."""

from pathlib import Path

import cv2
import numpy as np
import pytest

from tests.pipeline.scenes import (
    BOX,
    FPS,
    contents,
    matrices,
    pictures,
    read_video,
    rows,
    shaky,
    summary,
    walking,
    write_images,
    write_video,
)

FIXTURES = Path(__file__).parents[1] / "fixtures"


def spans(folder):
    return [(int(it["first_frame"]), int(it["last_frame"])) for it in rows(f"{folder}/events.csv")]


def test_an_object_has_its_box_in_the_input_in_every_frame(tgrasta, clip):
    tgrasta("separate clip.mp4 -o out --save objects,mask --space input")
    found, masks = rows("out/objects.csv"), pictures("out", "mask")
    assert [(int(it["frame"]), it["id"]) for it in found] == [(n, "1") for n in range(11, 23)]
    for row in found:
        truth = clip.masks[int(row["frame"]) - 1].astype(np.uint8)
        box = [int(row[name]) for name in ("x", "y", "width", "height")]
        assert box == pytest.approx(cv2.boundingRect(truth), abs=2)
        marked = np.count_nonzero(masks[int(row["frame"]) - 1])
        assert int(row["area"]) == pytest.approx(marked, rel=0.04)
        assert float(row["time"]) == pytest.approx((int(row["frame"]) - 1) / FPS)


def test_the_table_of_objects_still_begins_as_version_1_did(tgrasta, clip):
    tgrasta("separate clip.mp4 -o out --save objects")
    for stored, now in zip(rows(FIXTURES / "objects-v1.csv"), rows("out/objects.csv"), strict=True):
        assert list(now)[: len(stored)] == list(stored)
        assert [now[name] for name in ("frame", "name", "time", "id")] == [*stored.values()][:4]
        for name in ("x", "y", "width", "height"):
            assert int(now[name]) == pytest.approx(int(stored[name]), abs=2)


def test_the_preview_draws_the_boxes(tgrasta, clip):
    for save in ("mask", "objects"):
        tgrasta(f"separate clip.mp4 -o {save} --save {save} --preview {save}.mp4")
    plain, boxed = (np.array(read_video(f"{it}.mp4")[0], int) for it in ("mask", "objects"))
    changed = (np.abs(plain - boxed).max(axis=3) > 60).sum(axis=(1, 2))
    assert changed[:10].max() == 0
    assert changed[12:22].min() > 2 * BOX


@pytest.mark.parametrize("zone", ["0,0,40,96", "zone.png", "0,0,40,50 --zone 0,50,40,46"])
def test_a_zone_limits_events_and_objects_and_nothing_else(tgrasta, clip, zone):
    cv2.imwrite("zone.png", np.pad(np.full((96, 40), 255, np.uint8), ((0, 0), (0, 88))))
    tgrasta("separate clip.mp4 -o whole --save mask")
    tgrasta(f"separate clip.mp4 -o out --save mask,objects --zone {zone}")
    assert spans("out") == [(11, 14)]
    assert [int(row["frame"]) for row in rows("out/objects.csv")] == [11, 12, 13, 14]
    assert contents("out/mask") == contents("whole/mask")
    assert (matrices("out") == matrices("whole")).all()


def test_a_zone_follows_the_scene_as_the_camera_shakes(tgrasta):
    """The walker passes two pixels below the zone, and the shake is three."""
    scene = shaky(30, walker=walking(6, 25), turn=0)
    write_video("clip.mp4", scene.frames)
    assert any(mask[:38].any() for mask in scene.masks)
    tgrasta("separate clip.mp4 -o out --save clips,objects --zone 0,0,128,38")
    assert [summary("out")["counts"][it] for it in ("events", "clips", "objects")] == [0, 0, 0]


@pytest.mark.parametrize(("seconds", "count"), [(1.1, 1), (1.2, 0)])
def test_what_is_briefer_than_min_duration_is_left_out(tgrasta, clip, seconds, count):
    tgrasta(f"separate clip.mp4 -o out --save clips,objects --min-duration {seconds}")
    assert [summary("out")["counts"][it] for it in ("events", "clips", "objects")] == [count] * 3
    assert len(rows("out/objects.csv")) == 12 * count


def test_fps_gives_images_their_times_and_clips_their_pace(tgrasta, street):
    write_images("photos", street.frames)
    tgrasta("separate photos -o out --save clips --fps 5 --margin 1")
    assert [(it["start_time"], it["end_time"]) for it in rows("out/events.csv")] == [("2.0", "4.2")]
    assert read_video("out/clips/0001.mp4")[1] == pytest.approx(np.arange(22) / 5)


def test_a_folder_that_grows_keeps_its_ids_and_clips(tgrasta):
    scene = shaky(60, walker=walking(45, 56))
    write_images("photos", scene.frames[:50])
    line = "separate photos -o out --save clips,objects --margin 0 --resume"
    tgrasta(line)
    write_images("photos", scene.frames[50:], names=range(51, 61))
    assert "Carrying on" in tgrasta(line).stderr
    found = [(int(it["frame"]), it["id"]) for it in rows("out/objects.csv")]
    assert found == [(number, "1") for number in range(45, 57)]
    assert [len(read_video(clip)[0]) for clip in Path("out/clips").iterdir()] == [12]


@pytest.mark.parametrize(
    ("zone", "status", "words"),
    [
        ("200,0,10,10", 1, "holds no pixel"),
        ("small.png", 1, "frames' own size"),
        ("black.png", 1, "no white"),
        ("missing.png", 1, "missing.png"),
        ("1,2,3", 2, "X,Y,W,H"),
        ("1,2,0,4", 2, "above 0"),
    ],
)
def test_a_wrong_zone_is_explained(tgrasta, clip, zone, status, words):
    cv2.imwrite("small.png", np.full((9, 9), 255, np.uint8))
    cv2.imwrite("black.png", np.zeros((96, 128), np.uint8))
    assert words in tgrasta(f"separate clip.mp4 -o out --zone {zone}", status).stderr
    assert not Path("out").exists()
