"""Bars, captions, repeated frames and filled edges, through the real command line."""

import cv2
import numpy as np
import pytest

from tests.pipeline.scenes import matrices, read_video, shift, texture, warped, write_video

SIZE = WIDTH, HEIGHT = 320, 180
OUT = "clip.stabilized.mp4"


def hand_held(count=30, pan=0):
    """The frames, the world, and the map from each frame's pixels to the world's."""
    world = texture(WIDTH + 60 + pan * count, HEIGHT + 60, 1)
    jolts = np.random.default_rng(0).uniform(-6, 6, (count, 2))
    views = np.array([shift(30 + x + pan * index, 30 + y) for index, (x, y) in enumerate(jolts)])
    return [warped(world, view, SIZE) for view in views], world, views


def change(frames, part):
    return np.array(frames, float)[:, *part].std(axis=0).mean()


@pytest.mark.parametrize(("rows", "columns", "level"), [(30, 0, 0), (0, 40, 0), (20, 24, 255)])
def test_bars_stay_straight_around_a_steady_picture(tgrasta, rows, columns, level):
    pads = (rows, rows), (columns, columns), (0, 0)
    write_video("clip.mp4", [np.pad(it, pads, constant_values=level) for it in hand_held()[0]])
    tgrasta("stabilize clip.mp4 --codec lossless --transforms moves.csv")
    frames, inside = np.array(read_video(OUT)[0]), np.s_[rows:, columns:]
    is_bar = np.pad(np.zeros((HEIGHT, WIDTH), bool), pads[:2], constant_values=True)
    assert np.array_equal(np.abs(frames.mean(axis=3) - level).max(axis=0) < 15, is_bar)
    assert change(frames[:, *inside], np.s_[2 : HEIGHT - 2, 2 : WIDTH - 2]) < 2.5

    tgrasta("stabilize clip.mp4 --codec lossless --use-transforms moves.csv -o again.mp4")
    assert np.array_equal(read_video("again.mp4")[0], frames)


def test_a_burned_in_clock_stays_where_it_is_and_goes_on_ticking(tgrasta):
    frames, letters = hand_held()[0], []
    for index, frame in enumerate(frames):
        ink = np.zeros((HEIGHT, WIDTH), np.uint8)
        cv2.putText(ink, f"CAM 2 12:30:{index // 3:02}", (10, 24), 0, 0.6, 255, 2)
        frame[cv2.dilate(ink, np.ones((3, 3), np.uint8)) > 0] = 0
        frame[ink > 127] = 255
        letters.append(ink > 127)
    write_video("clip.mp4", frames)
    assert "a caption at" in tgrasta("stabilize clip.mp4 --codec lossless -v").stderr
    steady = read_video(OUT)[0]
    for frame, wanted in zip(steady, letters, strict=True):
        assert np.mean((frame.mean(axis=2) > 235) != wanted) < 0.02 * wanted.mean()
    assert change(steady, np.s_[60:, :]) < 2.5


def test_a_repeated_frame_is_moved_exactly_as_its_original(tgrasta):
    frames, shown = hand_held(24, pan=4)[0], np.arange(36) * 2 // 3
    write_video("clip.mp4", [frames[index] for index in shown])
    tgrasta("stabilize clip.mp4 --transforms moves.csv")
    moved = np.abs(np.diff(matrices("moves.csv"), axis=0)).max(axis=(1, 2)) > 0
    assert np.array_equal(moved, np.diff(shown) > 0)


@pytest.mark.parametrize("pan", [0, 3])
def test_uncovered_edges_show_the_scene_that_other_frames_saw(tgrasta, pan):
    frames, world, views = hand_held(pan=pan)
    write_video("clip.mp4", frames)
    options = "--crop none --border background --codec lossless --transforms moves.csv"
    tgrasta(f"stabilize clip.mp4 {options}")
    errors = []
    for frame, view, move in zip(read_video(OUT)[0], views, matrices("moves.csv"), strict=True):
        uncovered = warped(np.ones((HEIGHT, WIDTH), np.uint8), move, SIZE) == 0
        errors.extend(cv2.absdiff(frame, warped(world, view @ move, SIZE))[uncovered])
    assert len(errors) > 10_000
    assert np.mean(errors) < 4
