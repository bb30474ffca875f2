"""The mesh, through the real command line."""

from itertools import pairwise
from pathlib import Path

import cv2
import numpy as np
import pytest

from tests.pipeline.scenes import contents, read_video, rows, texture, write_video

WIDTH, HEIGHT, MARGIN, FRAMES = 256, 192, 24, 24
OUT = "clip.stabilized.mp4"
PILLAR = 70  # The left side of a dark upright stripe.


def filmed(*, readout=0.8, shake=1.5, hopper=False):
    """A vibrating camera whose rows are read over `readout` of a frame's time."""
    world = texture(WIDTH + 2 * MARGIN, HEIGHT + 2 * MARGIN, 1)
    world[:, MARGIN + PILLAR - 4 : MARGIN + PILLAR + 10] = 130
    world[:, MARGIN + PILLAR : MARGIN + PILLAR + 6] = 0
    coat = texture(70, 70, 2)
    grid = np.dstack(np.meshgrid(np.arange(WIDTH), np.arange(HEIGHT))) + MARGIN
    for index in range(FRAMES):
        scene = world.copy()
        if hopper:
            top = 80 + 5 * (index % 2)
            scene[top : top + 70, 170:240] = coat
        times = index + readout * np.arange(HEIGHT)[:, None, None] / HEIGHT
        shift = shake * (np.sin(times * [4.1, 3.3]) + np.sin(times * [1.7, 5.2] + 1))
        yield cv2.remap(scene, (grid + shift).astype(np.float32), None, cv2.INTER_CUBIC)


def unrest(path, part=np.s_[16:-16, 16:-16]):
    """The mean motion from frame to frame, by dense flow."""
    greys = [cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY) for frame in read_video(path)[0]][2:-2]
    flow = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    flows = np.array([flow.calc(a, b, None)[part] for a, b in pairwise(greys)])
    return np.linalg.norm(np.diff(flows, axis=0), axis=3).mean()


def crookedness(path):
    """How far the stripe strays from a straight line, in the usual frame."""
    strays = []
    for frame in read_video(path)[0]:
        darkness = np.maximum(25 - frame[8:-8, 30:110].mean(axis=2), 0)
        middles = darkness @ np.arange(80) / darkness.sum(axis=1)
        down = np.arange(len(middles))
        strays.append(np.std(middles - np.polyval(np.polyfit(down, middles, 1), down)))
    return np.median(strays)


def write_clip(path, **scene):
    write_video(path, list(filmed(**scene)), np.arange(FRAMES) / 30)


@pytest.fixture
def jelly(tmp_path):
    write_clip(tmp_path / "clip.mp4")


def test_a_rolling_shutter_gets_a_mesh_that_steadies_and_straightens(tgrasta, jelly):
    assert "with a mesh" in tgrasta("stabilize clip.mp4 -v").stderr
    tgrasta("stabilize clip.mp4 -o rigid.mp4 --warp rigid")
    assert unrest(OUT) < 0.25 * unrest("rigid.mp4")
    assert crookedness(OUT) < 0.75 * crookedness("rigid.mp4")
    assert min(frame[:, 110:].min(axis=2).min() for frame in read_video(OUT)[0]) > 8  # No border.


@pytest.mark.parametrize(
    ("options", "meshed"), [("--transform affine", False), ("--transform affine --warp auto", True)]
)
def test_a_named_transform_is_rigid_unless_told_otherwise(tgrasta, jelly, options, meshed):
    tgrasta(f"stabilize clip.mp4 --transforms moves.csv {options}")
    assert Path("moves.mesh.npz").exists() == meshed


@pytest.mark.parametrize("scene", [{"readout": 0}, {"shake": 0, "hopper": True}])
def test_a_shot_that_does_not_wobble_gets_no_mesh(tgrasta, scene):
    write_clip("clip.mp4", **scene)
    assert "mesh" not in tgrasta("stabilize clip.mp4 -v").stderr


def test_a_moving_object_does_not_bend_the_scene_around_it(tgrasta):
    write_clip("clip.mp4", readout=0, hopper=True)
    tgrasta("stabilize clip.mp4 --warp mesh --crop none")
    assert unrest(OUT, np.s_[60:130, 100:125]) < 0.15
    assert unrest(OUT, np.s_[80:110, 165:195]) > 8


def test_the_table_and_its_mesh_give_the_same_film_again(tgrasta, jelly):
    tgrasta("stabilize clip.mp4 --transforms moves.csv")
    tgrasta("stabilize clip.mp4 --use-transforms moves.csv -o again.mp4")
    assert np.array_equal(read_video(OUT)[0], read_video("again.mp4")[0])
    tgrasta("stabilize clip.mp4 --use-transforms moves.csv -o rigid.mp4 --warp rigid")
    assert unrest("rigid.mp4") > 3 * unrest("again.mp4")
    assert len(rows("moves.csv")) == FRAMES


def test_the_mesh_that_is_read_is_never_written_over(tgrasta, jelly):
    tgrasta("stabilize clip.mp4 --transforms moves.csv")
    before = contents("moves.mesh.npz")
    line = "stabilize clip.mp4 --use-transforms moves.csv -o again.mp4 --transforms moves.tsv -f"
    assert "moves.mesh.npz" in tgrasta(line, 1).stderr
    assert contents("moves.mesh.npz") == before


def test_a_mesh_of_an_earlier_table_does_not_pass_for_the_new_one(tgrasta, jelly):
    tgrasta("stabilize clip.mp4 --transforms moves.csv")
    before = contents("moves.mesh.npz")
    tgrasta("stabilize clip.mp4 --transforms moves.csv --warp rigid --force")
    assert contents("moves.mesh.npz") != before
    line = "stabilize clip.mp4 --use-transforms moves.csv -o again.mp4 --warp mesh"
    assert "finds no mesh" in tgrasta(line, 1).stderr
