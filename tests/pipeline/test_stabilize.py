from pathlib import Path

import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image

from tests.pipeline import scenes
from tests.pipeline.scenes import (
    BOX,
    SIZE,
    column,
    corners_through,
    difference,
    matrices,
    read_video,
    shaky,
    warped,
    write_video,
)

OUT = "clip.stabilized.mp4"


@pytest.mark.parametrize("options", ["", "--motion lock --crop none", "--roi 20,10,90,70"])
def test_the_video_is_steady_and_is_what_its_table_says(tgrasta, clip, options):
    tgrasta(f"stabilize clip.mp4 --transforms moves.csv --codec lossless {options}")
    found, (frames, times) = matrices("moves.csv"), read_video(OUT)
    assert clip.wander(found) < 0.3
    assert_allclose(times, np.arange(30) / scenes.FPS)
    for before, matrix, after in zip(read_video("clip.mp4")[0], found, frames, strict=True):
        assert difference(after, warped(before, matrix)) < 2


def test_the_crop_stays_inside_every_frame(tgrasta, clip):
    tgrasta("stabilize clip.mp4 --transforms moves.csv")
    corners = corners_through(matrices("moves.csv"), SIZE)
    assert corners.min() > -0.6
    assert (corners.max(axis=(0, 1)) < np.array(SIZE) - 0.4).all()
    assert np.ptp(corners[0], axis=0)[0] > 0.85 * SIZE[0]


def test_a_travelling_camera_is_followed_smoothly(tgrasta):
    scene = shaky(40, pan=3)
    write_video("clip.mp4", scene.frames)
    tgrasta("stabilize clip.mp4 --transforms moves.csv")
    path = scene.in_scene(matrices("moves.csv")).mean(axis=1)
    assert np.abs(np.diff(path, 2, axis=0)).mean() < 0.2
    assert path[-1, 0] - path[0, 0] > 100


def test_a_roi_holds_a_moving_object_still(tgrasta):
    place = scenes.walking(1, 40)
    scene = shaky(20, walker=place)
    write_video("clip.mp4", scene.frames)
    x, y, _ = scene.shake[0] @ (*place(1), 1)
    options = f"--roi {x:.0f},{y:.0f},{BOX},{BOX} --transform translation --crop none"
    tgrasta(f"stabilize clip.mp4 {options} --motion lock --transforms moves.csv")
    to_output = np.linalg.inv(matrices("moves.csv")) @ scene.shake
    middles = [h @ (*np.add(place(n), BOX / 2), 1) for n, h in enumerate(to_output, 1)]
    assert np.ptp(middles, axis=0).max() < 1.5


def test_each_border_fills_the_uncovered_edge(tgrasta, clip):
    found = {}
    for border in ("black", "replicate", "background"):
        options = f"--crop none --border {border} --codec lossless --end 10"
        tgrasta(f"stabilize clip.mp4 {options} -o {border}.mkv")
        found[border] = np.array(read_video(f"{border}.mkv")[0], float)
    edges = found["black"].max(axis=3) < 5
    truth = np.ma.masked_less(found["black"], 25).mean(axis=0)
    errors = {border: np.abs(frames - truth)[edges].mean() for border, frames in found.items()}
    assert errors["background"] < errors["replicate"] < errors["black"] / 4


def test_uneven_times_survive_a_span(tgrasta, street):
    times = np.cumsum([0, *[0.04, 0.1, 0.07] * 5])
    write_video("clip.mp4", street.frames[:16], times)
    tgrasta("stabilize clip.mp4 --start 4 --end 12 --transforms moves.csv")
    assert_allclose(read_video(OUT)[1], times[3:12] - times[3], atol=1e-3)
    assert_allclose(np.array(column("moves.csv", "time"), float), times[3:12], atol=1e-3)


@pytest.mark.parametrize("count", [1, 2])
def test_the_shortest_clips_come_back(tgrasta, still, count):
    write_video("clip.mp4", still.frames[:count])
    tgrasta("stabilize clip.mp4")
    assert len(read_video(OUT)[0]) == count


def test_images_take_their_rate_from_fps(tgrasta, photos):
    tgrasta("stabilize photos --fps 4")
    assert_allclose(read_video("photos.stabilized.mp4")[1], np.arange(12) / 4)


def test_a_video_keeps_its_own_rate_and_says_so(tgrasta, clip):
    assert "--fps was not used" in tgrasta("stabilize clip.mp4 --end 3 --fps 4").stderr
    assert_allclose(read_video(OUT)[1], np.arange(3) / scenes.FPS)


def test_a_gif_keeps_its_pace(tgrasta, still):
    first, *others = (Image.fromarray(frame[..., ::-1]) for frame in still.frames)
    first.save("clip.gif", save_all=True, append_images=others, duration=[200, 200, 50] * 4)
    tgrasta("stabilize clip.gif")
    assert_allclose(np.diff(read_video(OUT)[1]), ([0.2, 0.2, 0.05] * 4)[:-1])
    tgrasta("stabilize clip.gif --fps 10 -f")
    assert_allclose(np.diff(read_video(OUT)[1]), 0.1)


def test_sixteen_bit_grey_images_keep_their_brightness(tgrasta, still):
    grey = [cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY) for frame in still.frames]
    scenes.write_images("photos", [frame * np.uint16(257) for frame in grey], ".tif")
    tgrasta("stabilize photos")
    assert np.mean(read_video("photos.stabilized.mp4")[0]) == pytest.approx(np.mean(grey), abs=4)


@pytest.mark.parametrize("command", ["align", "stabilize", "separate"])
def test_a_preview_and_a_plot_are_written_beside_the_result(tgrasta, clip, command):
    tgrasta(f"{command} clip.mp4 --end 14 --preview look.mp4 --plot page.png")
    frames, _ = read_video("look.mp4")
    assert len(frames) == 14
    assert frames[0].shape[1] > 1.5 * frames[0].shape[0]
    assert scenes.read_image(Path("page.png")).std() > 0
