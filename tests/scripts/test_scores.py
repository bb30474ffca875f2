from dataclasses import replace

import cv2
import numpy as np
import pytest
from measure.footage import Camera
from measure.paper.table_one import statistics, traced
from measure.peers.opencv import Ecc, FeatureTracker
from measure.scores import MaskScore, alignment_errors, beyond_rank, frames_to_settle
from measure.watching import judder, placement, shake_left, view_kept
from numpy.testing import assert_allclose

from tgrasta_cli.geometry.maps import apply, corners, onto_box, translation
from tgrasta_cli.geometry.warp import warp
from tgrasta_cli.settings import Box, Size

SIZE = Size(320, 240)
CAMERA = Camera(SIZE, frames=8, shift=3, degrees=1)


@pytest.fixture(scope="module")
def shaken(tmp_path_factory):
    no_data = tmp_path_factory.mktemp("empty")
    return [cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY) for frame in CAMERA.film(no_data)]


def shifted(image, offsets):
    return [warp(image, translation(x, 0), SIZE, border=cv2.BORDER_REFLECT) for x in offsets]


def test_any_one_view_of_the_scene_is_a_perfect_alignment():
    found = CAMERA.truth @ onto_box(SIZE, Box(20, 10, 200, 150))
    assert_allclose(alignment_errors(CAMERA.truth, found, SIZE), 0, atol=1e-9)


def test_the_alignment_error_is_the_distance_from_the_mean_place():
    slips = np.array([translation(3, 4), translation(-3, -4)] * 4)
    assert_allclose(alignment_errors(CAMERA.truth, CAMERA.truth @ slips, SIZE), 5)


def test_table_one_gives_each_coordinate_its_own_spread():
    slips = np.array([translation(3, 4), translation(-3, -4)] * 4)
    row = statistics("slipping", [traced(CAMERA.truth, CAMERA.truth @ slips)])
    assert [float(cell) for cell in list(row.values())[1:]] == [1, 5, 5, 3, 4, 3, 4]


def test_the_jitter_fills_its_stated_range():
    truth = replace(CAMERA, frames=500).truth
    centre = np.array([[159.5, 119.5]])
    assert 2.95 < np.abs(apply(truth, centre) - centre).max() <= 3
    assert 0.98 < np.degrees(np.abs(np.arcsin(truth[:, 1, 0]))).max() <= 1


@pytest.mark.parametrize("peer", [FeatureTracker, Ecc])
def test_the_peers_find_the_generated_truth_in_the_pictures(shaken, peer):
    aligner = peer(shaken[0])
    found = np.array([aligner.locate(frame) for frame in shaken])
    assert alignment_errors(CAMERA.truth, np.eye(3), SIZE).mean() > 2
    assert alignment_errors(CAMERA.truth, found, SIZE).mean() < 0.15


def test_a_steady_pan_has_no_judder_and_a_rattle_has(shaken):
    assert judder(shifted(shaken[0], [0, 2, 4, 6])) < 0.02
    assert judder(shifted(shaken[0], [0, 2, 0, 2])) == pytest.approx(4, abs=0.05)
    assert shake_left(shifted(shaken[0], [0, 2, 0, 2])) == pytest.approx(1, abs=0.02)


def test_a_crop_is_read_back_from_the_pictures(shaken):
    crop = onto_box(SIZE, Box(40, 20, 256, 192))
    output = warp(shaken[0], crop, SIZE, interpolation=cv2.INTER_CUBIC)
    found = placement(output, shaken[0])
    assert_allclose(apply(found, corners(SIZE)), apply(crop, corners(SIZE)), atol=0.1)
    assert view_kept([output], shaken[:1]) == pytest.approx(0.64, abs=0.005)


def test_masks_are_scored_by_cdnets_rules():
    score = MaskScore()
    labels = np.uint8([[255, 255, 0, 50, 85, 170]])
    score.add(np.full_like(labels, 255), labels)
    score.add(np.uint8([[255, 0, 0, 0, 0, 0]]), labels)
    assert (score.precision, score.recall, score.f_measure) == (3 / 5, 3 / 4, 2 / 3)


@pytest.mark.parametrize(
    ("errors", "frames"), [([0, 0], 0), ([9, 9, 0], 2), ([9, 0, 9, 0], 3), ([0, 9], None)]
)
def test_an_error_has_settled_only_when_it_stays_low(errors, frames):
    assert frames_to_settle(errors, limit=1) == frames


def test_a_change_of_light_is_within_rank_one_and_a_shift_is_not(shaken):
    assert beyond_rank([shaken[0] * gain + 9 for gain in (0.5, 0.7, 1.0)], 1) < 1e-9
    assert beyond_rank(shifted(shaken[0], [0, 3, 6]), 1) > 0.2
